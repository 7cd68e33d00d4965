{{- if .Values.dashboard.enabled -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "psync-relay.metadata" (list . "-dashboard" .Values.dashboard.labels) | nindent 2 }}
data:
  psync-relay.json: {{ .Files.Get "files/dashboard.json" | toJson }}
{{- end }}
