apiVersion: shoal.video/v1
kind: Swarm
metadata:
  name: default
spec:
  storage:
    volume:
      size: 20Gi
  transmitters:
    minReplicas: 1
    maxReplicas: 10
    bandwidth: 1G
  peers:
    replicas: 1
    uplink: 100M
