apiVersion: v1
kind: Service
metadata:
  {{- include "psync-relay.metadata" (list . "-headless" (dict "app.kubernetes.io/component" "headless")) | nindent 2 }}
spec:
  clusterIP: None
  # A relay announces its name, and is worth scraping, before its first sync ends.
  publishNotReadyAddresses: true
  selector:
    {{- include "psync-relay.selectorLabels" . | nindent 4 }}
  ports:
    - name: replication
      port: 6380
      targetPort: replication
    - name: http
      port: 9380
      targetPort: http
