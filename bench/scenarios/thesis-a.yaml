# Set-up A of Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming":
# three classes of device on a 3 × 4 layer cube.
title:
  duration: 5m
  ladder: Cube
  layers:
    - {d: 0, t: 0, width: 176, height: 144, rate: 60k}
    - {d: 0, t: 1, width: 176, height: 144, rate: 90k}
    - {d: 0, t: 2, width: 176, height: 144, rate: 120k}
    - {d: 0, t: 3, width: 176, height: 144, rate: 150k}
    - {d: 1, t: 0, width: 352, height: 288, rate: 240k}
    - {d: 1, t: 1, width: 352, height: 288, rate: 330k}
    - {d: 1, t: 2, width: 352, height: 288, rate: 390k}
    - {d: 1, t: 3, width: 352, height: 288, rate: 450k}
    - {d: 2, t: 0, width: 704, height: 576, rate: 510k}
    - {d: 2, t: 1, width: 704, height: 576, rate: 660k}
    - {d: 2, t: 2, width: 704, height: 576, rate: 840k}
    - {d: 2, t: 3, width: 704, height: 576, rate: 1000k}
transmitters: {minReplicas: 4, maxReplicas: 4, bandwidth: 6M}
adaptation: {decision: Bandwidth, switching: Simple}
viewers:
  - &slow
    name: slow
    count: 30
    uplink: 128k
    downlink: 256k
    linkKnown: true
    screen: {width: 176, height: 144}
    arrivals: {pattern: Flash, over: 90s}
    linger: 10m
    patience: 200s
  - {<<: *slow, name: medium, uplink: 320k, downlink: 560k, screen: {width: 352, height: 288}}
  - {<<: *slow, name: fast, uplink: 800k, downlink: 1200k, screen: {width: 704, height: 576}}
