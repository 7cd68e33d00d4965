{{/* One argument of a directive, quoted as in redis.conf so that it cannot become two, or a new line. */}}
{{- define "psync-relay.argument" -}}
"{{ . | replace "\\" "\\\\" | replace "\"" "\\\"" | replace "\n" "\\n" | replace "\r" "\\r" }}"
{{- end -}}

{{/* The relay's own default is 80% of the file system, which for an emptyDir or a local volume is the node's disk. */}}
{{- define "psync-relay.maxDisk" -}}
{{- $mebibytes := div (include "psync-relay.bytes" .Values.persistence.size) 1048576 -}}
{{ div (mul $mebibytes 80) 100 }}mb
{{- end -}}

{{- define "psync-relay.config" -}}
{{- $secrets := "/etc/psync-relay/secrets" -}}
{{- $newer := include "psync-relay.newerValues" . | fromYaml -}}
{{- $peers := $newer.peers -}}
{{- with .Values -}}
# A folder of its own: the volume's root belongs to root and may hold lost+found.
dir /var/lib/psync-relay/data
max-disk {{ include "psync-relay.maxDisk" $ }}
http-port 9380
{{- if .tls.leaves }}
port 0
tls-port 6380
tls-auth-clients {{ ternary "yes" "no" .tls.authClients }}
{{- else }}
port 6380
{{- end }}
replica-announce-port 6380

{{- if .master.host }}
replicaof {{ include "psync-relay.argument" .master.host }} {{ int .master.port }}
{{- end }}
{{- if .master.user }}
masteruser {{ include "psync-relay.argument" .master.user }}
{{- end }}
{{- if .master.existingSecret }}
masterauth-file {{ $secrets }}/masterauth
{{- end }}
{{- if .master.compression }}
upstream-compression yes
{{- end }}

{{- if .sentinel.masterName }}
sentinel-monitor {{ include "psync-relay.argument" .sentinel.masterName }}
{{- range .sentinel.endpoints }} {{ include "psync-relay.argument" .host }} {{ .port | default 26379 | int }}{{ end }}
{{- end }}
{{- if .sentinel.existingSecret }}
sentinel-pass-file {{ $secrets }}/sentinel-pass
{{- end }}

{{- with $.Shard }}
cluster-follow {{ int .slot }}
{{- range $.Values.cluster.nodes }} {{ include "psync-relay.argument" .host }} {{ .port | default 6379 | int }}{{ end }}
{{- end }}

{{- /* This one name has every pod's address, so scaling changes no configuration and rolls no pod. */}}
{{- if $newer.siblings.enabled }}
sibling {{ include "psync-relay.podDomain" $ }} 6380
{{- end }}
{{- if $peers.user }}
peer-user {{ include "psync-relay.argument" $peers.user }}
{{- end }}
{{- if $peers.existingSecret }}
peer-auth-file {{ $secrets }}/peer-auth
{{- end }}

{{- if not .auth.existingSecret }}
protected-mode no
{{- else if .auth.aclKey }}
aclfile {{ $secrets }}/users.acl
{{- else }}
requirepass-file {{ $secrets }}/requirepass
{{- end }}

{{- if .tls.master }}
tls-replication yes
{{- end }}
{{- if .tls.existingSecret }}
tls-cert-file {{ $secrets }}/tls.crt
tls-key-file {{ $secrets }}/tls.key
{{- end }}
{{- if .tls.caSecret }}
tls-ca-cert-file {{ $secrets }}/ca.crt
{{- end }}

{{- with $newer.archive }}
{{- if .url }}
archive {{ include "psync-relay.argument" (include "psync-relay.archiveUrl" $) }}
{{- range $key, $value := pick . "endpoint" "region" "interval" "snapshotInterval" "retention" }}
{{- if $value }}
archive-{{ kebabcase $key }} {{ include "psync-relay.argument" (toString $value) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{- if .gate.enabled }}
throttle-via gate
gate-port 6379
{{- end }}
{{ .extraConfig }}
{{- end -}}
{{- end -}}

{{/* Sources of the projected volume that holds the files named above. */}}
{{- define "psync-relay.secretSources" -}}
{{- $peers := (include "psync-relay.newerValues" . | fromYaml).peers -}}
{{- with .Values -}}
{{- $files := list
  (list .master.existingSecret .master.passwordKey "masterauth")
  (list .sentinel.existingSecret .sentinel.passwordKey "sentinel-pass")
  (list $peers.existingSecret $peers.passwordKey "peer-auth")
  (list .auth.existingSecret (default .auth.passwordKey .auth.aclKey) (empty .auth.aclKey | ternary "requirepass" "users.acl"))
  (list .tls.existingSecret "tls.crt" "tls.crt")
  (list .tls.existingSecret "tls.key" "tls.key")
  (list .tls.caSecret "ca.crt" "ca.crt") -}}
{{- include "psync-relay.projectedSecrets" $files -}}
{{- end -}}
{{- end -}}
