# Every optional object of the relays, and every pass-through value.
replicaCount: 3
image:
  repository: registry.example.com/psync-relay
  tag: "1.0"
imagePullSecrets:
  - name: registry
master:
  host: redis-master
  existingSecret: redis
auth:
  existingSecret: relay
gate:
  enabled: true
extraConfig: |
  repl-backlog-size 8gb
  max-disk 50gb
  replica-output-buffer-throttling 256mb 2gb 100mb 200
service:
  type: LoadBalancer
  port: 6379
  annotations:
    example.com/internal: "true"
  externalTrafficPolicy: Local
  loadBalancerSourceRanges: [10.0.0.0/8]
persistence:
  size: 100Gi
  storageClass: "-"
  annotations:
    example.com/backup: "false"
probes:
  readiness:
    periodSeconds: 1
    successThreshold: 2
minReadySeconds: 30
shutdownDelaySeconds: 10
serviceAccount:
  create: true
networkPolicy:
  enabled: true
  replicationFrom:
    - podSelector:
        matchLabels:
          app: redis-leaf
  httpFrom:
    - namespaceSelector:
        matchLabels:
          kubernetes.io/metadata.name: monitoring
  gateFrom:
    - podSelector:
        matchLabels:
          app: shop
serviceMonitor:
  enabled: true
  labels:
    release: prometheus
prometheusRule:
  enabled: true
  labels:
    release: prometheus
  disabled: [PsyncRelayThrottlingLong]
  runbookUrl: https://wiki.example.com/psync-relay/alerts
dashboard:
  enabled: true
podAnnotations:
  example.com/owner: "cache: team #1"
commonLabels:
  team: shop
podLabels:
  tier: cache
priorityClassName: high
nodeSelector:
  kubernetes.io/os: linux
tolerations:
  - key: dedicated
    operator: Exists
affinity:
  podAntiAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      - topologyKey: topology.kubernetes.io/zone
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: psync-relay
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: topology.kubernetes.io/zone
    whenUnsatisfiable: ScheduleAnyway
extraContainers:
  - name: exporter
    image: registry.example.com/redis-exporter:1
    securityContext:
      allowPrivilegeEscalation: false
      readOnlyRootFilesystem: true
      capabilities:
        drop: [ALL]
extraEnv:
  - name: JAVA_OPTS
    value: -Xmx128m
extraVolumes:
  - name: exports
    emptyDir: {}
extraVolumeMounts:
  - name: exports
    mountPath: /exports
