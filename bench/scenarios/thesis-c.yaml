# Set-up C of Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming":
# the "crowd run" video, with the thesis's measured ratings.
title:
  duration: 5m
  ladder: Cube
  layers:
    - {d: 0, t: 0, width: 480, height: 270, rate: 666.744k, rating: 0.7838}
    - {d: 0, t: 1, width: 480, height: 270, rate: 998.784k, rating: 0.6141}
    - {d: 0, t: 2, width: 480, height: 270, rate: 1398.976k, rating: 0.4276}
    - {d: 0, t: 3, width: 480, height: 270, rate: 1728.728k, rating: 0.2345}
    - {d: 0, t: 4, width: 480, height: 270, rate: 1880.56k, rating: 0.1170}
    - {d: 1, t: 0, width: 640, height: 360, rate: 1574.664k, rating: 0.7635}
    - {d: 1, t: 1, width: 640, height: 360, rate: 2366.456k, rating: 0.5816}
    - {d: 1, t: 2, width: 640, height: 360, rate: 3387.744k, rating: 0.3874}
    - {d: 1, t: 3, width: 640, height: 360, rate: 4278.872k, rating: 0.1730}
    - {d: 1, t: 4, width: 640, height: 360, rate: 4734.536k, rating: 0.0318}
    - {d: 2, t: 0, width: 960, height: 540, rate: 2611.416k, rating: 0.7580}
    - {d: 2, t: 1, width: 960, height: 540, rate: 3888.736k, rating: 0.5734}
    - {d: 2, t: 2, width: 960, height: 540, rate: 5505.488k, rating: 0.3803}
    - {d: 2, t: 3, width: 960, height: 540, rate: 7051.904k, rating: 0.1635}
    - {d: 2, t: 4, width: 960, height: 540, rate: 8026.32k, rating: 0.0123}
    - {d: 3, t: 0, width: 1216, height: 684, rate: 4066.88k, rating: 0.7605}
    - {d: 3, t: 1, width: 1216, height: 684, rate: 5999.528k, rating: 0.5762}
    - {d: 3, t: 2, width: 1216, height: 684, rate: 8370.544k, rating: 0.3846}
    - {d: 3, t: 3, width: 1216, height: 684, rate: 10669k, rating: 0.1676}
    - {d: 3, t: 4, width: 1216, height: 684, rate: 12320k, rating: 0.0000}
transmitters: {minReplicas: 9, maxReplicas: 9, bandwidth: 25M}
viewers:
  - &slow
    name: slow
    count: 20
    uplink: 500k
    downlink: 2M
    linkKnown: true
    screen: {width: 480, height: 270}
    arrivals: {pattern: Flash, over: 90s}
    linger: 10m
  - {<<: *slow, name: medium, count: 50, uplink: 3M, downlink: 8M, screen: {width: 960, height: 540}}
  - {<<: *slow, name: fast, count: 30, uplink: 8M, downlink: 16M, screen: {width: 1216, height: 684}}
