# A day's curve of the same kinds of viewer, squeezed into an hour.
title:
  duration: 5m
  layers:
    - {d: 0, t: 0, width: 426, height: 240, rate: 210k}
    - {d: 0, t: 2, width: 426, height: 240, rate: 300k}
    - {d: 1, t: 0, width: 640, height: 360, rate: 490k}
    - {d: 1, t: 2, width: 640, height: 360, rate: 700k}
    - {d: 2, t: 0, width: 1280, height: 720, rate: 1310k}
    - {d: 2, t: 2, width: 1280, height: 720, rate: 1872k}
  audioRate: 128k
transmitters: {minReplicas: 1, maxReplicas: 60, bandwidth: 20M, startup: 20s}
viewers:
  - &dsl {name: dsl, count: 360, uplink: 1M, downlink: 16M, delay: 25ms, arrivals: {pattern: Daily, over: 1h}, earlyExits: 0.2}
  - {<<: *dsl, name: cable, count: 270, uplink: 2M, downlink: 50M, delay: 15ms}
  - {<<: *dsl, name: phone, count: 270, uplink: 300k, downlink: 5M, delay: 40ms, screen: {height: 360}}
