# Set-up E of Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming":
# two flash crowds, two hours apart, on a single layer. The thesis gives no time constant for them.
# At 150 minutes, the second takes the audience a little past what the servers and uploaders allow.
title:
  duration: 60m
  layers: [{rate: 512k}]
transmitters: {minReplicas: 4, maxReplicas: 4, bandwidth: 4086k}
viewers:
  - &early
    name: early
    count: 120
    uplink: 256k
    downlink: 1024k
    linkKnown: true
    arrivals: {pattern: Flash, over: 150m}
    linger: 10m
    patience: 2h
  - {<<: *early, name: late, count: 180, arrivals: {pattern: Flash, start: 2h, over: 150m}}
