# A tier for each shard of a Redis Cluster.
master:
  existingSecret: redis
cluster:
  nodes:
    - host: redis-cluster
  shards:
    - {name: a, slot: 0}
    - {name: b, slot: 8000}
    - {name: c, slot: 16383}
auth:
  existingSecret: relay
serviceMonitor:
  enabled: true
