images:
  # An empty tag means the chart's appVersion. A tag may end in @sha256:DIGEST.
  manager:
    repository: shoal/manager
    tag: ""
  # Runs origins, transmitters, trackers, seeding peers and routers.
  peer:
    repository: shoal/peer
    tag: ""
  # Runs packaging Jobs.
  packager:
    repository: shoal/packager
    tag: ""
  # For all three images.
  pullPolicy: IfNotPresent

crds:
  # Install and upgrade the CRDs with the chart. They are kept when it is uninstalled.
  install: true

# The values below are the manager's. The pods that it makes are set in each Swarm and MediaRouter.

# The namespaces to serve, which must exist. The manager then has a Role in each, and no ClusterRole.
# With none it serves all.
watchNamespaces: []

# One manager leads and the others stand by. Video keeps playing while there is none.
replicas: 1

# debug, info or error.
logLevel: info

resources:
  requests:
    cpu: 25m
    memory: 64Mi
  limits:
    memory: 512Mi

# Such as [{name: registry-login}].
imagePullSecrets: []
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
