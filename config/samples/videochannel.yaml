apiVersion: shoal.video/v1
kind: VideoChannel
metadata:
  name: sample
spec:
  swarmRef:
    name: default
  source:
    # Or, in place of volume:
    # url: https://videos.example.com/sample.mp4
    volume:
      claimName: videos
      path: sample.mp4
  adaptation:
    decision: QoE
    switching: QoE
