apiVersion: v2
name: shoal
description: A Kubernetes operator for large-scale peer-to-peer video
type: application
version: 0.1.0
appVersion: 0.1.0
# The CRDs check subnets with CEL's isCIDR.
kubeVersion: ">=1.31.0-0"
keywords: [video, streaming, p2p, webrtc, hls, operator]
annotations:
  artifacthub.io/license: Apache-2.0
