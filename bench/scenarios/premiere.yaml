# A flash crowd on mixed devices. Some cannot use WebRTC, some leave early, and an office sits behind a router.
title:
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
transmitters: {minReplicas: 1, maxReplicas: 10, bandwidth: 100M, startup: 20s}
capacity: {scaleDownDelay: 1m}
peers: {replicas: 1, uplink: 50M}
pricePerGB: 0.05
subnets:
  - {name: office, downlink: 20M, uplink: 5M, router: {uplink: 15M}}
viewers:
  - &home
    name: home
    count: 300
    uplink: 2M
    downlink: 30M
    arrivals: {pattern: Flash, over: 40s}
    unreachable: 0.1
    earlyExits: 0.2
    crashes: 0.1
    seeks: 0.5
    pauses: 0.5
  - {<<: *home, name: phone, count: 150, uplink: 500k, downlink: 4M, delay: 40ms, screen: {width: 640, height: 360}, unreachable: 0.3}
  - {<<: *home, name: office, count: 50, uplink: 100M, downlink: 100M, subnet: office}
