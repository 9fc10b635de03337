# Set-up B of Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming": set-up A over four subnets,
# whose links drop to 3 Mbit/s for ten minutes. The thesis's router has no cache. Ours would serve a whole
# site from one copy, so there are eight titles, and a site has about three viewers of each.
title:
  count: 8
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
subnets:
  - &site {name: north, downlink: 20M, router: {uplink: 20M}, drop: {start: 2m, duration: 10m, downlink: 3M}}
  - {<<: *site, name: east}
  - {<<: *site, name: south}
  - {<<: *site, name: west}
viewers:
  - &slow
    subnet: north
    count: 8
    uplink: 128k
    downlink: 256k
    linkKnown: true
    screen: {width: 176, height: 144}
    arrivals: {pattern: Flash, over: 90s}
    patience: 200s
  - &medium {<<: *slow, uplink: 320k, downlink: 560k, screen: {width: 352, height: 288}}
  - &fast {<<: *slow, uplink: 800k, downlink: 1200k, screen: {width: 704, height: 576}}
  - {<<: *slow, subnet: east}
  - {<<: *medium, subnet: east}
  - {<<: *fast, subnet: east}
  - {<<: *slow, subnet: south, count: 7}
  - {<<: *medium, subnet: south, count: 7}
  - {<<: *fast, subnet: south, count: 7}
  - {<<: *slow, subnet: west, count: 7}
  - {<<: *medium, subnet: west, count: 7}
  - {<<: *fast, subnet: west, count: 7}
