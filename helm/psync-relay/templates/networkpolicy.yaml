{{- if .Values.networkPolicy.enabled -}}
{{- $policy := .Values.networkPolicy -}}
{{- $newer := include "psync-relay.newerValues" . | fromYaml -}}
{{- $own := dict -}}
{{- range list "selector" "test" "leaf" "job" -}}
{{- $_ := set $own . (dict "podSelector" (dict "matchLabels" (include (printf "psync-relay.%sLabels" .) $ | fromYaml))) -}}
{{- end -}}
{{- $replicationFrom := concat ($policy.replicationFrom | default list) (ternary (list $own.leaf) list $newer.leaves.enabled) (ternary (list $own.job) list $newer.compare.enabled) -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "psync-relay.metadata" (list . "" dict) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "psync-relay.selectorLabels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    # Siblings read each other's log and snapshots; `helm test` reads the HTTP port.
    - from:
        {{- list $own.selector $own.test | toYaml | nindent 8 }}
      ports:
        - port: replication
        - port: http
    {{- /* A rule with an empty `from` would admit everybody, so such a rule is left out. */}}
    {{- range $port, $peers := dict "replication" $replicationFrom "http" $policy.httpFrom "gate" (and .Values.gate.enabled $policy.gateFrom) }}
    {{- if $peers }}
    - from:
        {{- toYaml $peers | nindent 8 }}
      ports:
        - port: {{ $port }}
    {{- end }}
    {{- end }}
{{- if $newer.leaves.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "psync-relay.metadata" (list . "-leaves" dict) | nindent 2 }}
spec:
  {{- toYaml $own.leaf | nindent 2 }}
  policyTypes: [Ingress]
  ingress:
    - from:
        {{- concat (list $own.selector $own.test $own.job) $policy.readFrom | toYaml | nindent 8 }}
      ports:
        - port: redis
    {{- with $policy.httpFrom }}
    # For an exporter in leaves.extraContainers.
    - from:
        {{- toYaml . | nindent 8 }}
      ports:
        - port: metrics
    {{- end }}
{{- end }}
{{- end }}
