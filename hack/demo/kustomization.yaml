# The samples, reachable from the host and with the demo's video. hack/demo.sh copies them beside this file.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [samples]
patches:
  - target: {kind: Swarm}
    patch: |
      - op: add
        path: /spec/expose
        value: {publicURL: "@URL@", service: {type: NodePort, nodePort: @NODE_PORT@}}
  - target: {kind: VideoChannel}
    patch: |
      - {op: replace, path: /spec/source/volume/path, value: "@FILE@"}
