{{- with (include "psync-relay.newerValues" . | fromYaml).serviceAccount }}
{{- if .create -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "psync-relay.serviceAccountName" $ | quote }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "psync-relay.labelsWith" (list $ dict) | nindent 4 }}
  {{- with .annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}
{{- end }}
