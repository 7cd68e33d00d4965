apiVersion: 1
providers:
  - name: psync-relay
    type: file
    options:
      path: /etc/grafana/dashboards
