# A day's curve of viewers of one short film, squeezed into two hours, with transmitters that follow it.
title:
  duration: 5m
  layers:
    - {d: 0, width: 640, height: 360, rate: 500k}
    - {d: 1, width: 1280, height: 720, rate: 1500k}
transmitters: {minReplicas: 1, maxReplicas: 10, bandwidth: 20M}
pricePerGB: 0.05
viewers:
  - {name: everyone, count: 1000, uplink: 800k, downlink: 20M, arrivals: {pattern: Daily, over: 2h}, earlyExits: 0.3}
