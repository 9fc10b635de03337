# Viewers on fibre finish, stay, and carry a later audience on thin uplinks. Then they all leave at once.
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
  - {name: fibre, count: 40, uplink: 10M, downlink: 100M, delay: 5ms, arrivals: {over: 3m}, linger: 24h, leaveAt: 11m}
  - &dsl {name: dsl, count: 200, uplink: 500k, downlink: 16M, delay: 25ms, arrivals: {start: 5m, over: 9m}, earlyExits: 0.2}
  - {<<: *dsl, name: phone, count: 100, uplink: 300k, downlink: 5M, delay: 40ms, screen: {height: 360}}
