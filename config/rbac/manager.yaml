apiVersion: v1
kind: ServiceAccount
metadata:
  name: shoal-manager
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: shoal-manager
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: shoal-manager
subjects:
  - kind: ServiceAccount
    name: shoal-manager
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: shoal-manager
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get, create, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: shoal-manager
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: shoal-manager
subjects:
  - kind: ServiceAccount
    name: shoal-manager
