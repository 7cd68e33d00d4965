# The defaults of the values that an older chart did not have. They are repeated here because
# `helm upgrade --reuse-values` does not read the new values.yaml.
cluster:
  nodes: []
  shards: []
siblings:
  enabled: true
peers:
  user: ""
  existingSecret: ""
  passwordKey: password
leaves:
  enabled: false
  replicaCount: 2
  autoscaled: false
  image:
    repository: redis
    tag: "8.0"
    digest: ""
    pullPolicy: IfNotPresent
  program: redis-server
  existingSecret: ""
  passwordKey: password
  login:
    user: ""
    existingSecret: ""
    passwordKey: password
  tlsSecret: ""
  extraConfig: ""
  service:
    type: ClusterIP
    port: 6379
    annotations: {}
    externalTrafficPolicy: ""
    loadBalancerSourceRanges: []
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
archive:
  url: ""
  endpoint: ""
  region: ""
  interval: ""
  snapshotInterval: ""
  retention: ""
  existingSecret: ""
  verify:
    enabled: false
    schedule: "0 3 * * 0"
    activeDeadlineSeconds: 21600
    resources: {}
compare:
  enabled: false
  schedule: "0 4 * * *"
  activeDeadlineSeconds: 21600
  rate: 20000
  trustLeaves: false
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
  resources: {}
probes:
  startup: {path: /livez, periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 150}
  liveness: {path: /livez, periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
  readiness: {path: /readyz/current, periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 5}
minReadySeconds: 10
shutdownDelaySeconds: 5
serviceAccount:
  create: false
  name: ""
  annotations: {}
commonLabels: {}
