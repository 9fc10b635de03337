apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - shoal.video_swarms.yaml
  - shoal.video_videochannels.yaml
  - shoal.video_mediarouters.yaml
