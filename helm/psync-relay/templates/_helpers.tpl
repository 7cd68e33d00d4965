{{- define "psync-relay.name" -}}
{{- default .Chart.Name .Values.nameOverride | trunc 58 | trimSuffix "-" -}}
{{- end -}}

{{/* At most 52 characters: a StatefulSet adds 11 to its name in a label of at most 63. */}}
{{- define "psync-relay.fullname" -}}
{{- $name := include "psync-relay.name" . -}}
{{- $derived := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) -}}
{{- $suffix := empty .Shard | ternary "" (printf "-%s" (get (.Shard | default dict) "name")) -}}
{{- default $derived .Values.fullnameOverride | trunc (int (sub 52 (add (len $suffix) (.SuffixLength | default 0)))) | trimSuffix "-" }}{{ $suffix -}}
{{- end -}}

{{/*
Takes (list root templateName), and renders that template for each tier of relays. A tier's context
is the root's with .Shard, which is empty unless the master is a cluster.
*/}}
{{- define "psync-relay.eachTier" -}}
{{- $root := first . -}}
{{- $template := last . -}}
{{- range (include "psync-relay.newerValues" $root | fromYaml).cluster.shards | default (list dict) }}
{{- include $template (dict "Values" $root.Values "Release" $root.Release "Chart" $root.Chart "Files" $root.Files "Capabilities" $root.Capabilities "Shard" .) }}
{{- end }}
{{- end -}}

{{- define "psync-relay.domain" -}}
{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end -}}

{{/* A pod's stable name is POD.<this>. */}}
{{- define "psync-relay.podDomain" -}}
{{ include "psync-relay.fullname" . }}-headless.{{ include "psync-relay.domain" . }}
{{- end -}}

{{- define "psync-relay.selectorLabels" -}}
app.kubernetes.io/name: {{ include "psync-relay.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- with .Shard }}
psync-relay/shard: {{ .name | quote }}
{{- end }}
{{- end -}}

{{/* Takes (list root nameSuffix). Another name keeps a pod out of the relays' Services and disruption budget. */}}
{{- define "psync-relay.otherLabels" -}}
{{- $name := printf "%s-%s" (include "psync-relay.name" (first .)) (last .) -}}
{{- set (include "psync-relay.selectorLabels" (first .) | fromYaml) "app.kubernetes.io/name" $name | toYaml -}}
{{- end -}}

{{- define "psync-relay.testLabels" }}{{ include "psync-relay.otherLabels" (list . "test") }}{{ end -}}
{{- define "psync-relay.leafLabels" }}{{ include "psync-relay.otherLabels" (list . "leaf") }}{{ end -}}
{{- define "psync-relay.jobLabels" }}{{ include "psync-relay.otherLabels" (list . "job") }}{{ end -}}

{{/* Takes (list root extraLabels). The chart's own labels win over those, and those over commonLabels. */}}
{{- define "psync-relay.labelsWith" -}}
{{- $root := first . -}}
{{- $release := dict
  "app.kubernetes.io/version" $root.Chart.AppVersion
  "app.kubernetes.io/managed-by" $root.Release.Service
  "helm.sh/chart" (printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_") -}}
{{- $selector := include "psync-relay.selectorLabels" $root | fromYaml -}}
{{- merge $selector $release (last . | default dict) ($root.Values.commonLabels | default dict) | toYaml -}}
{{- end -}}

{{/* Takes (list root nameSuffix extraLabels). */}}
{{- define "psync-relay.metadata" -}}
{{- $root := index . 0 -}}
name: {{ printf "%s%s" (include "psync-relay.fullname" $root) (index . 1) | quote }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "psync-relay.labelsWith" (list $root (index . 2)) | nindent 2 }}
{{- end -}}

{{/* The values that an older chart did not have, as YAML, with their defaults. */}}
{{- define "psync-relay.newerValues" -}}
{{- $defaults := .Files.Get "files/newer-values.yaml" | fromYaml -}}
{{- $given := dict -}}
{{- range $key, $_ := $defaults -}}
{{- $given = merge $given (pick $.Values $key) -}}
{{- end -}}
{{- mergeOverwrite $defaults $given | toYaml -}}
{{- end -}}

{{/* Each shard is a master of its own, so it gets a prefix of its own. */}}
{{- define "psync-relay.archiveUrl" -}}
{{ .Values.archive.url | trimSuffix "/" }}{{ with .Shard }}/{{ .name }}{{ end }}
{{- end -}}

{{/* Takes one entry of the value `probes`. */}}
{{- define "psync-relay.probe" -}}
{{- set (omit . "path") "httpGet" (dict "path" .path "port" "http") | toYaml -}}
{{- end -}}
