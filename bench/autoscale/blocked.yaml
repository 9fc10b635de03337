# Uplinks that could carry the whole audience, but half of it cannot use WebRTC.
title:
  duration: 6m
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
  - {name: cable, count: 250, uplink: 3M, downlink: 50M, arrivals: {start: 1m, over: 3m}, earlyExits: 0.2, unreachable: 0.5}
