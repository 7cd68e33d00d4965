# Two choices have no default: where the master is (master.host, sentinel.masterName or
# cluster.shards) and who may read the dataset (auth). docs/kubernetes.md has examples.

# Each relay is one replica of the master and has its own volume. For a cluster, this many a shard.
replicaCount: 2

image:
  # Build deploy/Dockerfile and push it to a registry that the cluster can reach.
  repository: psync-relay
  # Defaults to the chart's appVersion.
  tag: ""
  # sha256:..., which is used in place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

global:
  # Replaces the registry of every image.
  imageRegistry: ""

master:
  # Leave empty when Sentinel or a cluster names the master.
  host: ""
  port: 6379
  # ACL user on the master; empty means the default user.
  user: ""
  # Secret with the master's password.
  existingSecret: ""
  passwordKey: password
  # When host is another relay, ask it to compress what it sends.
  compression: false

sentinel:
  masterName: ""
  # - host: sentinel-0.sentinel
  #   port: 26379
  endpoints: []
  # Secret with the Sentinels' own password.
  existingSecret: ""
  passwordKey: password

# A Redis Cluster. Each shard gets relays and a Service of its own, with its name as their suffix.
# They log in to every node as in `master`.
cluster:
  # The nodes to ask first; one Service in front of all nodes will do.
  # - host: redis-cluster
  #   port: 6379
  nodes: []
  # A name for each shard, and any slot that the shard serves.
  # - name: a
  #   slot: 0
  shards: []

# Whoever may send PSYNC gets the whole dataset.
auth:
  # Secret with the password that leaves give as masterauth.
  existingSecret: ""
  passwordKey: password
  # A key of that Secret with `user ...` lines. When set, it is used in place of passwordKey.
  aclKey: ""
  # Serve every peer that can reach the port, with no password.
  allowAnonymous: false

# The relays of a release give each other the log and snapshots, so that a restart costs the master
# nothing, and they even out their leaves.
siblings:
  enabled: true

# The relay's login on siblings, on the master's replicas and on leaves. Without one it uses the
# master's login, and on siblings the password in auth too. Set it when you use auth.aclKey.
peers:
  user: ""
  existingSecret: ""
  passwordKey: password

tls:
  # Serve leaves over TLS only.
  leaves: false
  # Reach the master, Sentinels, siblings and snapshot sources over TLS.
  master: false
  # Secret with tls.crt and tls.key: the relay's certificate, as server and as client.
  existingSecret: ""
  # Secret with ca.crt, which signs the master's and the leaves' certificates. May be the same one.
  caSecret: ""
  # Require a certificate from leaves.
  authClients: false

# A read tier: Redis replicas of the relays, behind the Service RELEASE-read. A leaf gets reads once it
# has caught up. For a cluster, each shard gets its own.
leaves:
  enabled: false
  replicaCount: 2
  # Leave the number of leaves to an autoscaler of your own.
  autoscaled: false
  # The master's version or a later one, with the master's modules. It needs sh and redis-cli or valkey-cli.
  image:
    repository: redis
    tag: "8.0"
    digest: ""
    pullPolicy: IfNotPresent
  # valkey-server for Valkey.
  program: redis-server
  # Secret with the password that applications give to the leaves.
  existingSecret: ""
  passwordKey: password
  # The leaves' login on the relays. Without one they use the password in auth.
  login:
    user: ""
    existingSecret: ""
    passwordKey: password
  # With tls.leaves, the leaves serve only TLS too. Secret with their tls.crt and tls.key; by default the relays'.
  tlsSecret: ""
  # More lines for redis.conf. They go into a ConfigMap.
  extraConfig: ""
  service:
    type: ClusterIP
    port: 6379
    annotations: {}
    externalTrafficPolicy: ""
    loadBalancerSourceRanges: []
  # Each leaf holds the whole dataset in memory, so request that much.
  resources: {}
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  extraContainers: []
  extraVolumes: []
  extraVolumeMounts: []

# Ships snapshots and the log to a bucket. An empty value leaves the directive at its default.
archive:
  # s3://BUCKET/PREFIX. For a cluster, each shard's name is added to it.
  url: ""
  # For another store than AWS.
  endpoint: ""
  region: ""
  # In seconds.
  interval: ""
  # Such as 24h and 7d.
  snapshotInterval: ""
  retention: ""
  # Secret with the keys AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Or give serviceAccount a role.
  existingSecret: ""
  # A CronJob that downloads and checks every object, and fails on damage.
  verify:
    enabled: false
    schedule: "0 3 * * 0"
    activeDeadlineSeconds: 21600
    # Empty means the relays' resources.
    resources: {}

# A CronJob that checks every key of each relay's leaves against the master. It fails if one differs,
# if something could not be judged, or if a relay has no leaf. docs/compare.md has the rights that it needs.
compare:
  enabled: false
  schedule: "0 4 * * *"
  activeDeadlineSeconds: 21600
  # The most keys to read from the master a second, for each relay; 0 is no limit.
  rate: 20000
  # Send the leaves' password to whatever replicates from the relays.
  trustLeaves: false
  # Without these it uses the logins in auth, master and leaves.
  relayLogin:
    user: ""
    existingSecret: ""
    passwordKey: password
  masterLogin:
    user: ""
    existingSecret: ""
    passwordKey: password
  leafLogin:
    user: ""
    existingSecret: ""
    passwordKey: password
  extraArgs: []
  # Empty means the relays' resources.
  resources: {}

# A pass-through to the master that slows applications while a leaf syncs. It gets its own Service.
gate:
  enabled: false

# More lines for relay.conf, written as in docs/configuration.md. They go into a ConfigMap, so
# passwords are refused here.
#   extraConfig: |
#     repl-backlog-size 8gb
#     wipe-guard 50
extraConfig: ""

# What a relay calls itself in the master's INFO: its stable DNS name (hostname) or its pod's address (ip).
announce: hostname
clusterDomain: cluster.local

# The Service that leaves name in replicaof.
service:
  type: ClusterIP
  port: 6380
  annotations: {}
  externalTrafficPolicy: ""
  loadBalancerSourceRanges: []

persistence:
  # false keeps the backlog in an emptyDir, so that every new pod needs a full sync.
  enabled: true
  # In Mi, Gi or Ti. max-disk is 80% of it unless extraConfig sets another.
  # docs/kubernetes.md has the steps to change it after the install.
  size: 20Gi
  # Empty means the cluster's default class; "-" means no class.
  storageClass: ""
  # For the claims.
  annotations: {}

# Each takes a path on the HTTP port and any of Kubernetes' timing fields.
probes:
  startup: {path: /livez, periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 150}
  liveness: {path: /livez, periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
  readiness: {path: /readyz/current, periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 5}

# How long a relay must have been ready before it counts as available.
minReadySeconds: 10

# How long a relay goes on serving after its pod is told to stop. The Service forgets the pod in this
# time, so that its leaves reconnect to a relay that is still there.
shutdownDelaySeconds: 5

# The request covers the process. The rest of the limit is page cache, which leaves are served from.
resources:
  requests:
    cpu: 250m
    memory: 256Mi
  limits:
    memory: 1Gi

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  # The default policy would open the relay's private files to the group at every mount.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# For the relays, and for the job that verifies the archive. Without create or name, the namespace's default.
serviceAccount:
  create: false
  name: ""
  annotations: {}

# One for the relays, and one for the leaves.
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# Limits who may connect, besides the release's own pods. Each list holds NetworkPolicy peers; empty means nobody.
networkPolicy:
  enabled: false
  # Leaves, Sentinels and operators.
  replicationFrom: []
  # Prometheus and readers of the status page.
  httpFrom: []
  # Applications that use the gate.
  gateFrom: []
  # Applications that read from the chart's leaves.
  readFrom: []

# These two need the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
  # The names of alerts to leave out.
  disabled: []
  # Where your team can read docs/alerts.md. Each alert links its section there.
  runbookUrl: docs/alerts.md

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

nameOverride: ""
fullnameOverride: ""
# For every object and pod, but not the claims.
commonLabels: {}
podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
# Empty prefers one relay to a node.
affinity: {}
# One without a labelSelector gets that of the relays.
topologySpreadConstraints: []
extraContainers: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
