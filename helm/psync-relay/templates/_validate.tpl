{{/* Refuses values that would not work or would expose data. values.schema.json checks each value alone. */}}
{{- define "psync-relay.validate" -}}
{{- with .Values -}}

{{- $newer := include "psync-relay.newerValues" $ | fromYaml -}}
{{- $cluster := $newer.cluster -}}
{{- if ne (list .master.host .sentinel.masterName $cluster.shards | compact | len) 1 -}}
{{- fail "Set either master.host or sentinel.masterName or cluster.shards: the relay needs one way to find its master." -}}
{{- end -}}
{{- if ne (empty $cluster.shards) (empty $cluster.nodes) -}}
{{- fail "cluster.shards and cluster.nodes go together; set both or neither." -}}
{{- end -}}
{{- $seen := dict -}}
{{- range $cluster.shards -}}
{{- range list (printf "the name %s" .name) (printf "the slot %d" (int .slot)) -}}
{{- if hasKey $seen . -}}
{{- fail (printf "cluster.shards has %s twice; give each shard its own." .) -}}
{{- end -}}
{{- $_ := set $seen . true -}}
{{- end -}}
{{- end -}}
{{- if and $cluster.shards .gate.enabled -}}
{{- fail "A cluster's clients go straight to its nodes, so the gate would slow nobody; set gate.enabled=false." -}}
{{- end -}}
{{- if ne (empty .sentinel.masterName) (empty .sentinel.endpoints) -}}
{{- fail "sentinel.masterName and sentinel.endpoints go together; set both or neither." -}}
{{- end -}}
{{- if and .master.user (not .master.existingSecret) -}}
{{- fail "master.user needs a password; set master.existingSecret." -}}
{{- end -}}
{{- $logins := dict "peers" $newer.peers "leaves.login" $newer.leaves.login "compare.relayLogin" $newer.compare.relayLogin
  "compare.masterLogin" $newer.compare.masterLogin "compare.leafLogin" $newer.compare.leafLogin -}}
{{- range $name, $login := $logins -}}
{{- if and $login.user (not $login.existingSecret) -}}
{{- fail (printf "%s.user needs a password; set %s.existingSecret." $name $name) -}}
{{- end -}}
{{- end -}}

{{- if not (or .auth.existingSecret .auth.allowAnonymous .tls.authClients) -}}
{{- fail "Any peer that may sync gets the whole dataset. Set auth.existingSecret to a Secret with a password, or tls.authClients=true, or auth.allowAnonymous=true to serve everybody." -}}
{{- end -}}
{{- if and .auth.existingSecret .auth.allowAnonymous -}}
{{- fail "auth.allowAnonymous contradicts auth.existingSecret; set one of them." -}}
{{- end -}}
{{- if and .auth.aclKey (not .auth.existingSecret) -}}
{{- fail "auth.aclKey names a key of auth.existingSecret; set that too." -}}
{{- end -}}
{{- if and .gate.enabled (not (or .master.existingSecret .auth.allowAnonymous)) -}}
{{- fail "The gate lets any client reach the master from the relay's address, so the master needs a password; set master.existingSecret." -}}
{{- end -}}

{{- if and .tls.leaves (not .tls.existingSecret) -}}
{{- fail "tls.leaves needs a certificate; set tls.existingSecret." -}}
{{- end -}}
{{- if and .tls.authClients (not (and .tls.leaves .tls.caSecret)) -}}
{{- fail "tls.authClients needs tls.leaves=true and tls.caSecret." -}}
{{- end -}}
{{- if and (or .tls.existingSecret .tls.caSecret) (not (or .tls.leaves .tls.master)) -}}
{{- fail "A TLS Secret is named but no link would use it; set tls.leaves=true, tls.master=true or both." -}}
{{- end -}}

{{- range $name, $service := dict "service" .service "leaves.service" $newer.leaves.service -}}
{{- if and $service.externalTrafficPolicy (eq $service.type "ClusterIP") -}}
{{- fail (printf "%s.externalTrafficPolicy needs the type NodePort or LoadBalancer." $name) -}}
{{- end -}}
{{- if and $service.loadBalancerSourceRanges (ne $service.type "LoadBalancer") -}}
{{- fail (printf "%s.loadBalancerSourceRanges needs the type LoadBalancer." $name) -}}
{{- end -}}
{{- end -}}

{{- if $newer.leaves.enabled -}}
{{- if not (or $newer.leaves.existingSecret .auth.allowAnonymous .tls.authClients) -}}
{{- fail "Anybody could read the leaves. Set leaves.existingSecret to a Secret with the password for their clients." -}}
{{- end -}}
{{- if and .auth.aclKey (not $newer.leaves.login.existingSecret) -}}
{{- fail "With auth.aclKey the leaves need a user on the relays; set leaves.login." -}}
{{- end -}}
{{- if and .tls.leaves (not .tls.caSecret) -}}
{{- fail "The leaves need an authority to check the relays' certificate by; set tls.caSecret." -}}
{{- end -}}
{{- if and .networkPolicy.enabled (not .networkPolicy.readFrom) -}}
{{- fail "The NetworkPolicy would shut out the leaves' clients; list them in networkPolicy.readFrom." -}}
{{- end -}}
{{- range regexSplit "[\r\n]+" $newer.leaves.extraConfig -1 -}}
{{- $directive := regexFind "[^\\s\"']+" . | lower -}}
{{- if has $directive (list "requirepass" "masterauth" "primaryauth" "replicaof" "slaveof" "port" "tls-port" "dir") -}}
{{- fail (printf "leaves.extraConfig may not set %s, which the chart sets from its other values." $directive) -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{- if and (or $newer.archive.verify.enabled $newer.archive.existingSecret $newer.archive.endpoint) (not $newer.archive.url) -}}
{{- fail "The other archive values have no effect without archive.url; set that too." -}}
{{- end -}}

{{- if $newer.compare.enabled -}}
{{- if not .replicaCount -}}
{{- fail "compare needs a relay; raise replicaCount or set compare.enabled=false." -}}
{{- end -}}
{{- if ne .tls.leaves .tls.master -}}
{{- fail "compare uses TLS on all of its connections or on none, so tls.leaves and tls.master must be equal." -}}
{{- end -}}
{{- if and .auth.aclKey (not $newer.compare.relayLogin.existingSecret) -}}
{{- fail "With auth.aclKey, compare needs a user on the relays; set compare.relayLogin." -}}
{{- end -}}
{{- if and (or $newer.leaves.existingSecret $newer.compare.leafLogin.existingSecret) (not $newer.compare.trustLeaves) (not (has "--leaf" $newer.compare.extraArgs)) -}}
{{- fail "compare would have to send the leaves' password to whatever replicates from the relays. Set compare.trustLeaves=true to allow that, or name each --leaf in compare.extraArgs." -}}
{{- end -}}
{{- end -}}

{{- if .networkPolicy.enabled -}}
{{- if not (or .networkPolicy.replicationFrom $newer.leaves.enabled) -}}
{{- fail "The NetworkPolicy would shut out every leaf; list them in networkPolicy.replicationFrom." -}}
{{- end -}}
{{- if and .serviceMonitor.enabled (not .networkPolicy.httpFrom) -}}
{{- fail "The NetworkPolicy would shut out Prometheus; list it in networkPolicy.httpFrom." -}}
{{- end -}}
{{- if and .gate.enabled (not .networkPolicy.gateFrom) -}}
{{- fail "The NetworkPolicy would shut out the gate's clients; list them in networkPolicy.gateFrom." -}}
{{- end -}}
{{- end -}}

{{- /* Directives that hold a secret or that the pod is built around, and the value to use. */ -}}
{{- $reserved := dict
  "masterauth" "use master.existingSecret"
  "primaryauth" "use master.existingSecret"
  "peer-auth" "use peers.existingSecret"
  "requirepass" "use auth.existingSecret"
  "user" "use auth.aclKey"
  "sentinel-pass" "use sentinel.existingSecret"
  "tls-key-file-pass" "put an unencrypted key in tls.existingSecret"
  "tls-client-key-file-pass" "put an unencrypted key in tls.existingSecret"
  "protected-mode" "use auth.allowAnonymous"
  "tls-auth-clients" "use tls.authClients"
  "replicaof" "use master.host"
  "slaveof" "use master.host"
  "sentinel-monitor" "use sentinel.masterName"
  "cluster-follow" "use cluster.shards"
  "archive" "use archive.url"
  "port" "use service.port"
  "tls-port" "use tls.leaves"
  "gate-port" "use gate.enabled"
  "throttle-via" "use gate.enabled"
  "replica-announce-ip" "use announce"
  "slave-announce-ip" "use announce"
  "http-port" "the probes rely on the chart's"
  "bind" "the probes and Services rely on the default"
  "dir" "the volume is mounted for the chart's" -}}
{{- range regexSplit "[\r\n]+" .extraConfig -1 -}}
{{- $directive := regexFind "[^\\s\"'\\x{FEFF}]+" . | lower -}}
{{- if hasKey $reserved $directive -}}
{{- fail (printf "extraConfig may not set %s; %s." $directive (get $reserved $directive)) -}}
{{- end -}}
{{- end -}}

{{- end -}}
{{- end -}}
