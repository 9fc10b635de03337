{{- /* The manager's rules: for the cluster, or once for each namespace that it watches. */}}
{{- range $namespace := .Values.watchNamespaces | default (list "") }}
{{- $kind := $namespace | empty | ternary "ClusterRole" "Role" }}
{{- $name := print (include "shoal.manager" $) ($namespace | empty | ternary "" "-watch") }}
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- include "shoal.labels" $ | nindent 4 }}
rules:
  {{- ($.Files.Get "generated/role.yaml" | fromYaml).rules | toYaml | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- include "shoal.labels" $ | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "shoal.manager" $ }}
    namespace: {{ $.Release.Namespace | quote }}
---
{{- end }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "shoal.manager" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "shoal.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ include "shoal.manager" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "shoal.labels" . | nindent 4 }}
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
  name: {{ include "shoal.manager" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "shoal.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: {{ include "shoal.manager" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "shoal.manager" . }}
    namespace: {{ .Release.Namespace | quote }}
{{- /* These go with the CRDs: without both, a release that watches namespaces needs no right to the cluster. */}}
{{- if or .Values.crds.install (not .Values.watchNamespaces) }}
---
# Adds the three kinds to the built-in edit and admin roles. The view role, which cannot read
# Secrets, gets no VideoChannels: a source's URL may hold credentials.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "shoal.manager" . }}-edit
  labels:
    {{- include "shoal.labels" . | nindent 4 }}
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
  name: {{ include "shoal.manager" . }}-view
  labels:
    {{- include "shoal.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [shoal.video]
    resources: [swarms, mediarouters]
    verbs: [get, list, watch]
{{- end }}
