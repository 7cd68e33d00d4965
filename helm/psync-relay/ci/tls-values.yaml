# TLS on both sides; a leaf's certificate is its credential.
master:
  host: redis-master
tls:
  leaves: true
  master: true
  existingSecret: relay-tls
  caSecret: relay-tls
  authClients: true
