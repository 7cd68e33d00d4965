# A whole read tier, which is compared with the master every night.
master:
  host: redis-master
  existingSecret: redis
auth:
  existingSecret: relay
leaves:
  enabled: true
  replicaCount: 4
  existingSecret: redis
  extraConfig: |
    io-threads 2
  resources:
    requests:
      memory: 2Gi
compare:
  enabled: true
  trustLeaves: true
networkPolicy:
  enabled: true
  readFrom:
    - podSelector:
        matchLabels:
          app: shop
