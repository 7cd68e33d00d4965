{{/* Takes (list root image). A digest wins over the tag, and global.imageRegistry over the repository's own registry. */}}
{{- define "psync-relay.imageOf" -}}
{{- $root := first . -}}
{{- $image := last . -}}
{{- $repository := $image.repository -}}
{{- with get ($root.Values.global | default dict) "imageRegistry" -}}
{{- $path := regexReplaceAll "^([^/]*[.:][^/]*|localhost)/" $repository "" -}}
{{- $repository = printf "%s/%s" (trimSuffix "/" .) $path -}}
{{- end -}}
{{- if $image.digest -}}
{{ $repository }}@{{ $image.digest }}
{{- else -}}
{{ $repository }}:{{ default $root.Chart.AppVersion $image.tag }}
{{- end -}}
{{- end -}}

{{- define "psync-relay.image" -}}
{{ include "psync-relay.imageOf" (list . .Values.image) }}
{{- end -}}

{{/* Empty for the namespace's default account. */}}
{{- define "psync-relay.serviceAccountName" -}}
{{- with (include "psync-relay.newerValues" . | fromYaml).serviceAccount -}}
{{ .name | default (ternary (include "psync-relay.fullname" (omit $ "Shard")) "" .create) }}
{{- end -}}
{{- end -}}

{{/* The fields that every pod of the chart has. */}}
{{- define "psync-relay.podBasics" -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- with .Values.imagePullSecrets }}
imagePullSecrets:
  {{- toYaml . | nindent 2 }}
{{- end }}
securityContext:
  {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- end -}}

{{/* Takes (list values selectorLabels), where values are the chart's or those under `leaves`. */}}
{{- define "psync-relay.placement" -}}
{{- $selector := dict "matchLabels" (last . | fromYaml) -}}
{{- with first . -}}
affinity:
  {{- with .affinity }}
  {{- toYaml . | nindent 2 }}
  {{- else }}
  podAntiAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - weight: 100
        podAffinityTerm:
          topologyKey: kubernetes.io/hostname
          labelSelector:
            {{- toYaml $selector | nindent 12 }}
  {{- end }}
{{- with .topologySpreadConstraints }}
topologySpreadConstraints:
  {{- range . }}
  - {{ set (deepCopy .) "labelSelector" (.labelSelector | default $selector) | toJson }}
  {{- end }}
{{- end }}
{{- with .priorityClassName }}
priorityClassName: {{ quote . }}
{{- end }}
{{- with .nodeSelector }}
nodeSelector:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .tolerations }}
tolerations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}
{{- end -}}

{{/* Takes a list of (secret key fileName), and gives the sources of a projected volume for those with a Secret. */}}
{{- define "psync-relay.projectedSecrets" -}}
{{- range . }}
{{- if first . }}
- secret:
    name: {{ first . | quote }}
    items:
      - key: {{ index . 1 | quote }}
        path: {{ last . }}
{{- end }}
{{- end }}
{{- end -}}

{{/* Takes `service` or `leaves.service`. */}}
{{- define "psync-relay.exposure" -}}
type: {{ .type }}
{{- with .externalTrafficPolicy }}
externalTrafficPolicy: {{ . }}
{{- end }}
{{- with .loadBalancerSourceRanges }}
loadBalancerSourceRanges:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{/* Takes (list root login), and gives that login on the relays, or else the password in `auth`, as YAML. */}}
{{- define "psync-relay.relayLogin" -}}
{{- $auth := pick (first .).Values.auth "existingSecret" "passwordKey" -}}
{{- empty (last .).existingSecret | ternary $auth (last .) | toYaml -}}
{{- end -}}
