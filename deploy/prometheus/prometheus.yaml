# For deploy/compose.yaml, which mounts the chart's alert rules beside this file.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yaml

scrape_configs:
  - job_name: psync-relay
    static_configs:
      - targets: ["relay:9380"]
