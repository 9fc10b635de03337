apiVersion: shoal.video/v1
kind: MediaRouter
metadata:
  name: office
spec:
  swarmRef:
    name: default
  subnets:
    - 10.20.0.0/16
  uplink: 50M
  cache:
    size: 10Gi
