# A quiet Swarm, and after two minutes a crowd on uplinks that are mostly below the video's rate.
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
  - &dsl {name: dsl, count: 120, uplink: 1M, downlink: 16M, delay: 25ms, arrivals: {pattern: Flash, start: 2m, over: 30s}, earlyExits: 0.2}
  - {<<: *dsl, name: cable, count: 90, uplink: 2M, downlink: 50M, delay: 15ms}
  - {<<: *dsl, name: phone, count: 90, uplink: 300k, downlink: 5M, delay: 40ms, screen: {height: 360}}
  - {<<: *dsl, name: early, count: 10, arrivals: {over: 2m}}
