{{- /* An upgrade with --reuse-values brings no defaults for values that are new. */}}
{{- $monitoring := mustMergeOverwrite (dict
  "podMonitor" (dict "interval" "30s" "labels" dict)
  "alerts" (dict "labels" dict)
  "dashboard" dict
) (.Values.monitoring | default dict) }}
{{- /* Not merged, so that this label can be removed. */}}
{{- $dashboardLabels := dig "dashboard" "labels" (dict "grafana_dashboard" "1") $monitoring }}
{{- if $monitoring.podMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "shoal.manager" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- mustMergeOverwrite (include "shoal.labels" . | fromYaml) $monitoring.podMonitor.labels | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "shoal.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      interval: {{ $monitoring.podMonitor.interval }}
      # A Swarm's series keep its namespace, not the manager's.
      honorLabels: true
      relabelings:
        - {action: replace, targetLabel: role, replacement: manager}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ .Release.Name }}-roles
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- mustMergeOverwrite (include "shoal.labels" . | fromYaml) $monitoring.podMonitor.labels | toYaml | nindent 4 }}
spec:
  namespaceSelector:
    {{- with .Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels:
      app.kubernetes.io/managed-by: shoal
  podMetricsEndpoints:
    - port: internal
      interval: {{ $monitoring.podMonitor.interval }}
      relabelings:
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_shoal_video_swarm], targetLabel: swarm}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_shoal_video_router], targetLabel: router}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component], targetLabel: role}
      # shoal_build_info names its role itself.
      metricRelabelings:
        - {action: labeldrop, regex: exported_role}
{{- end }}
{{- if $monitoring.alerts.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}-alerts
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- mustMergeOverwrite (include "shoal.labels" . | fromYaml) $monitoring.alerts.labels | toYaml | nindent 4 }}
spec:
  {{- .Files.Get "monitoring/alerts.yaml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- if $monitoring.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}-dashboard
  namespace: {{ $monitoring.dashboard.namespace | default .Release.Namespace | quote }}
  labels:
    {{- mustMergeOverwrite (include "shoal.labels" . | fromYaml) $dashboardLabels | toYaml | nindent 4 }}
data:
  shoal.json: {{ .Files.Get "monitoring/dashboard.json" | toJson }}
{{- end }}
