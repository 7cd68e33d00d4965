{{- if .Values.gate.enabled -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "psync-relay.metadata" (list . "-gate" dict) | nindent 2 }}
spec:
  selector:
    {{- include "psync-relay.selectorLabels" . | nindent 4 }}
  ports:
    - name: gate
      port: 6379
      targetPort: gate
{{- end }}
