# A live channel for the sample Swarm. The kustomization leaves it out: apply it with -f.
apiVersion: shoal.video/v1
kind: VideoChannel
metadata:
  name: news
spec:
  swarmRef:
    name: default
  title: News
  number: 1
  source:
    # The operator makes a stream key in the Secret news-streamkey.
    live:
      delay: 8s
      rewind: 2m
      keepRecordings: 3
      # For an encoder outside the cluster:
      # service: {type: LoadBalancer}
  ladder:
    maxHeight: 720
