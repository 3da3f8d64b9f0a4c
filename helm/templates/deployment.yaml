{{- $shared := include "bitten.sharedBlobs" . }}
{{- /* An upgrade with --reuse-values from a chart without these values does not get their defaults. */}}
{{- $oidc := .Values.oidc | default dict }}
{{- $openShift := .Capabilities.APIVersions.Has "security.openshift.io/v1" }}
{{- $assigned := has (toString .Values.assignedUsers) (list "true" (ternary "auto" "true" $openShift)) }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "bitten.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  strategy:
    {{- if $shared }}
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
    {{- else }}
    # The old pod must let go of the volume first.
    type: Recreate
    {{- end }}
  selector:
    matchLabels: {{- include "bitten.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "bitten.labels" . | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "bitten.name" . }}
      # They would set BITTEN_PORT and the like.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdown.gracePeriodSeconds .Values.shutdown.delaySeconds }}
      {{- $security := .Values.podSecurityContext }}
      {{- if $assigned }}{{ $security = omit $security "runAsUser" "runAsGroup" "fsGroup" }}{{ end }}
      securityContext: {{- toYaml $security | nindent 8 }}
      {{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $key }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: master
          image: {{ include "bitten.image" (list . .Values.image) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - operator
            - --data=/data
            - --listen=:8080
            {{- range prepend .Values.namespaces .Release.Namespace | uniq }}
            - --namespace={{ . }}
            {{- end }}
            {{- if .Values.allNamespaces }}
            - --all-namespaces
            {{- end }}
            - --slave-image={{ include "bitten.image" (list . .Values.slaveImage) }}
            - --slave-pull-policy={{ .Values.slaveImage.pullPolicy }}
            {{- range .Values.imagePullSecrets }}
            - --slave-pull-secret={{ .name }}
            {{- end }}
            - --slave-delivery={{ .Values.pods.delivery }}
            - --pod-master-url=http://{{ include "bitten.name" . }}.{{ .Release.Namespace }}.svc:{{ .Values.service.port }}
            {{- if $assigned }}
            - --pod-user=assigned
            {{- else if .Values.pods.user }}
            - --pod-user={{ int64 .Values.pods.user }}
            {{- end }}
            - --pod-grace={{ .Values.pods.grace }}
            - --pod-start-timeout={{ .Values.pods.startTimeout }}
            {{- with include "bitten.publicUrl" . }}
            - {{ print "--public-url=" . | quote }}
            {{- end }}
            {{- with .Values.s3.bucket }}
            - {{ printf "--blobs=s3://%s/%s" . $.Values.s3.prefix | trimSuffix "/" | quote }}
            {{- end }}
            {{- with .Values.s3.endpoint }}
            - {{ print "--s3-endpoint=" . | quote }}
            {{- end }}
            {{- if .Values.allowRestore }}
            - --allow-restore
            {{- end }}
            {{- with .Values.cacheSize | default "4Gi" }}
            - {{ print "--limit=cacheSize=" . | quote }}
            {{- end }}
            {{- if $oidc.issuer }}
            - {{ print "--oidc-issuer=" $oidc.issuer | quote }}
            - {{ print "--oidc-client-id=" $oidc.clientId | quote }}
            {{- range $oidc.roles }}
            - {{ printf "--oidc-role=%s/%s=%s" (.namespace | default $.Release.Namespace) .role .group | quote }}
            {{- end }}
            {{- with $oidc.scopes }}
            - {{ print "--oidc-scopes=" (join "," .) | quote }}
            {{- end }}
            {{- with $oidc.groupsClaim }}
            - {{ print "--oidc-groups-claim=" . | quote }}
            {{- end }}
            {{- with $oidc.userClaim }}
            - {{ print "--oidc-user-claim=" . | quote }}
            {{- end }}
            {{- end }}
            {{- with .Values.signInLifetime }}
            - --sign-in-lifetime={{ . }}
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env:
            - {name: HOME, value: /tmp}
            {{- if .Values.s3.bucket }}
            - {name: AWS_REGION, value: {{ quote .Values.s3.region }}}
            {{- end }}
            {{- if .Values.s3.existingSecret }}
            {{- range list "AWS_ACCESS_KEY_ID" "AWS_SECRET_ACCESS_KEY" }}
            - name: {{ . }}
              valueFrom:
                secretKeyRef: {name: {{ quote $.Values.s3.existingSecret }}, key: {{ . }}}
            {{- end }}
            {{- end }}
            {{- if $oidc.issuer }}
            - name: BITTEN_OIDC_CLIENT_SECRET
              valueFrom:
                secretKeyRef: {name: {{ quote $oidc.existingSecret }}, key: {{ $oidc.secretKey | default "client-secret" | quote }}}
            {{- end }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          {{- if and $shared .Values.shutdown.delaySeconds }}
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ quote .Values.shutdown.delaySeconds }}]
          {{- end }}
          terminationMessagePolicy: FallbackToLogsOnError
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            {{- /* Replicas share the blobs, but each keeps its own copies of the repositories. */}}
            - {name: {{ if $shared }}scratch{{ else }}data{{ end }}, mountPath: /data}
            {{- if and $shared (not .Values.s3.bucket) }}
            - {name: data, mountPath: /data/blobs, subPath: blobs}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - {name: tmp, emptyDir: {}}
        {{- if $shared }}
        - {name: scratch, emptyDir: {}}
        {{- end }}
        {{- if not .Values.s3.bucket }}
        - name: data
          persistentVolumeClaim: {claimName: {{ include "bitten.claim" . | quote }}}
        {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
{{- if gt (int .Values.replicas) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "bitten.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "bitten.selector" . | nindent 6 }}
{{- end }}
