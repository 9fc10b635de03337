# A thousand viewers of a live channel at 2 Mbit/s, with uplinks of 1.5 times that on average.
# They arrive over the first minute. Half leave within ten minutes, and others take their places.
live:
  duration: 5m
  layers:
    - {d: 0, t: 0, width: 426, height: 240, rate: 210k}
    - {d: 0, t: 1, width: 426, height: 240, rate: 255k}
    - {d: 0, t: 2, width: 426, height: 240, rate: 300k}
    - {d: 1, t: 0, width: 640, height: 360, rate: 490k}
    - {d: 1, t: 1, width: 640, height: 360, rate: 595k}
    - {d: 1, t: 2, width: 640, height: 360, rate: 700k}
    - {d: 2, t: 0, width: 1280, height: 720, rate: 1310k}
    - {d: 2, t: 1, width: 1280, height: 720, rate: 1590k}
    - {d: 2, t: 2, width: 1280, height: 720, rate: 1872k}
  audioRate: 128k
transmitters: {bandwidth: 1G}
pricePerGB: 0.05
viewers:
  - &dsl {name: dsl, count: 300, uplink: 1M, downlink: 16M, delay: 25ms, arrivals: {over: 1m}, churn: {medianStay: 10m}, crashes: 0.2}
  - {<<: *dsl, name: cable, count: 500, uplink: 3M, downlink: 50M, delay: 15ms}
  - {<<: *dsl, name: fibre, count: 200, uplink: 6M, downlink: 100M, delay: 5ms}
