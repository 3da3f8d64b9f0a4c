{{- if gt (int .Values.replicas) 1 }}
{{- if not (include "bitten.sharedBlobs" .) }}
{{- fail "More than one replica would lose logs and reports on a volume that only one node can write. Set s3.bucket, or persistence.accessMode=ReadWriteMany." }}
{{- end }}
{{- if not .Values.s3.bucket }}
{{- $claim := lookup "v1" "PersistentVolumeClaim" .Release.Namespace (include "bitten.claim" .) }}
{{- if and $claim (not (has "ReadWriteMany" $claim.spec.accessModes)) }}
{{- fail (printf "More than one replica needs a ReadWriteMany volume, and the claim %s is not one." $claim.metadata.name) }}
{{- end }}
{{- end }}
{{- end }}
{{- if and .Values.ingress.enabled (not .Values.ingress.host) }}
{{- fail "ingress.enabled needs ingress.host." }}
{{- end }}
{{- if and .Values.allNamespaces .Values.namespaces }}
{{- fail "Set namespaces or allNamespaces, not both." }}
{{- end }}
{{- if and (not .Values.s3.bucket) (or .Values.s3.endpoint .Values.s3.existingSecret) }}
{{- fail "The s3 values need s3.bucket." }}
{{- end }}
{{- with .Values.oidc }}
{{- if and .issuer (not (and .clientId .existingSecret)) }}
{{- fail "oidc.issuer needs oidc.clientId and oidc.existingSecret." }}
{{- end }}
{{- if and (not .issuer) (or .clientId .existingSecret .roles) }}
{{- fail "The oidc values need oidc.issuer." }}
{{- end }}
{{- end }}
