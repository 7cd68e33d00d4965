# A trial with no Secret and no volume.
replicaCount: 1
master:
  host: redis-master
auth:
  allowAnonymous: true
announce: ip
persistence:
  enabled: false
  size: 2Gi
