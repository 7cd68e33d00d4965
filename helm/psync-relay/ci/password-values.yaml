# The usual install: one password on the master and another for leaves.
master:
  host: redis-master
  existingSecret: redis
auth:
  existingSecret: relay
