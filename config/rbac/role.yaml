---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: shoal-manager
rules:
- apiGroups:
  - ""
  resources:
  - persistentvolumeclaims
  verbs:
  - create
  - get
  - list
  - patch
  - watch
- apiGroups:
  - ""
  resources:
  - pods
  verbs:
  - list
  - watch
- apiGroups:
  - ""
  resources:
  - secrets
  verbs:
  - create
  - delete
  - get
  - patch
- apiGroups:
  - ""
  resources:
  - services
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - apps
  resources:
  - deployments
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - batch
  resources:
  - jobs
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - shoal.video
  resources:
  - mediarouters
  - swarms
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - shoal.video
  resources:
  - mediarouters/finalizers
  - mediarouters/status
  - swarms/finalizers
  - swarms/status
  - videochannels/finalizers
  - videochannels/status
  verbs:
  - update
- apiGroups:
  - shoal.video
  resources:
  - videochannels
  verbs:
  - get
  - list
  - patch
  - watch
