{{- if (.Values.alerts).enabled }}
{{- $job := .Values.alerts.selector | default (printf "job=%q" (include "bitten.name" .)) }}
{{- $wait := int .Values.alerts.queueWaitSeconds | default 900 | toString }}
{{- $rules := .Files.Get "files/alerts.yaml" | replace "WAIT" $wait | replace "{JOB" (print "{" $job) | fromYaml }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "bitten.metadata" . | nindent 2 }}
    {{- with .Values.alerts.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec: {{- toYaml $rules | nindent 2 }}
{{- end }}
{{- if (.Values.dashboard).enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "bitten.name" . }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "bitten.labels" . | nindent 4 }}
    {{- with .Values.dashboard.labels }}{{ toYaml . | nindent 4 }}{{ end }}
data:
  bitten.json: {{ .Files.Get "files/dashboard.yaml" | fromYaml | toJson | quote }}
{{- end }}
