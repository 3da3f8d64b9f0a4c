{{- define "bitten.rules" -}}
- apiGroups: [bitten.dev]
  resources: [recipes, targetplatforms]
  verbs: [get, list, watch]
{{- if .Values.allowRestore }}
- apiGroups: [bitten.dev]
  resources: [recipes, targetplatforms, buildconfigurations]
  verbs: [create]
{{- end }}
# A push notice is passed to the leader as an annotation.
- apiGroups: [bitten.dev]
  resources: [buildconfigurations]
  verbs: [get, list, watch, update]
- apiGroups: [bitten.dev]
  resources: [builds, slaves]
  verbs: [get, list, watch, create, update, delete]
- apiGroups: [bitten.dev]
  resources: [recipes/status, targetplatforms/status, buildconfigurations/status, builds/status, slaves/status]
  verbs: [update]
- apiGroups: [""]
  resources: [secrets]
  verbs: [get, list, watch]
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch, create, patch, delete]
# Only its Events say that a pod waits for a volume.
- apiGroups: [""]
  resources: [events]
  verbs: [create, list]
# The counter of build numbers. The right to create cannot be limited to a name.
- apiGroups: [""]
  resources: [configmaps]
  verbs: [create]
- apiGroups: [""]
  resources: [configmaps]
  resourceNames: [bitten-state]
  verbs: [get, update]
{{- end }}

{{- define "bitten.binding" -}}
subjects:
  - kind: ServiceAccount
    name: {{ include "bitten.name" .root }}
    namespace: {{ .root.Release.Namespace | quote }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ .kind }}
  name: {{ .name }}
{{- end }}

{{- define "bitten.role" }}
{{- range $kind := list .kind (print .kind "Binding") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $.name }}
  {{- with $.namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "bitten.labels" $.root | nindent 4 }}
{{- if eq $kind $.kind }}
rules: {{- include $.rules $.root | nindent 2 }}
{{- else }}
{{ include "bitten.binding" $ }}
{{- end }}
{{- end }}
{{- end }}

{{- define "bitten.leaseRules" -}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [bitten]
  verbs: [get, update]
{{- end }}

{{- $name := include "bitten.name" . }}
{{- /* Outside the release's namespace, the name must differ from that of another release called the same. */}}
{{- $qualified := printf "%s-%s" $name .Release.Namespace }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "bitten.metadata" . | nindent 2 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- include "bitten.role" (dict "root" . "kind" "Role" "name" (print $name "-lease") "namespace" .Release.Namespace "rules" "bitten.leaseRules") }}
{{- if .Values.allNamespaces }}
{{- include "bitten.role" (dict "root" . "kind" "ClusterRole" "name" $qualified "rules" "bitten.rules") }}
{{- else }}
{{- range prepend .Values.namespaces .Release.Namespace | uniq }}
{{- include "bitten.role" (dict "root" $ "kind" "Role" "name" (eq . $.Release.Namespace | ternary $name $qualified) "namespace" . "rules" "bitten.rules") }}
{{- end }}
{{- end }}
