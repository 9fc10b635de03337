# Adds the three kinds to the built-in edit and admin roles. The view role, which cannot read
# Secrets, gets no VideoChannels: a source's URL may hold credentials.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: shoal-manager-edit
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [shoal.video]
    resources: [swarms, videochannels, mediarouters]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
  - apiGroups: [shoal.video]
    resources: [swarms/scale]
    verbs: [get, update, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: shoal-manager-view
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [shoal.video]
    resources: [swarms, mediarouters]
    verbs: [get, list, watch]
