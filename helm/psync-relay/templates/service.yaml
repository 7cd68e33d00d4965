{{- include "psync-relay.eachTier" (list . "psync-relay.service") }}

{{- define "psync-relay.service" }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "psync-relay.metadata" (list . "" dict) | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- include "psync-relay.exposure" .Values.service | nindent 2 }}
  selector:
    {{- include "psync-relay.selectorLabels" . | nindent 4 }}
  # No HTTP port: it has no password, and this Service may face outward.
  ports:
    - name: replication
      port: {{ int .Values.service.port }}
      targetPort: replication
{{- end }}
