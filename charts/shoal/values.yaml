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

# Each labels map is for the selector by which Prometheus or Grafana finds the object.
monitoring:
  # Scrapes the manager and the pods of every Swarm. Needs the Prometheus Operator.
  podMonitor:
    enabled: false
    interval: 30s
    labels: {}
  # A PrometheusRule. Needs the Prometheus Operator.
  alerts:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    # The default is the release's.
    namespace: ""
    labels:
      grafana_dashboard: "1"
