{{- with .Values.prometheusRule }}
{{- if .enabled }}
{{- $spec := $.Files.Get "files/alerts.yaml" | fromYaml }}
{{- $disabled := .disabled | default list }}
{{- $unknown := $disabled }}
{{- $manual := .runbookUrl | default "docs/alerts.md" }}
{{- range $group := $spec.groups }}
{{- $kept := list }}
{{- range $group.rules }}
{{- $unknown = without $unknown .alert }}
{{- if not (has .alert $disabled) }}
{{- $_ := set .annotations "runbook_url" (printf "%s#%s" $manual (lower .alert)) }}
{{- $kept = append $kept . }}
{{- end }}
{{- end }}
{{- $_ := set $group "rules" $kept }}
{{- end }}
{{- with $unknown }}
{{- fail (printf "prometheusRule.disabled names %s, and there is no such alert; docs/alerts.md lists them." (join ", " .)) }}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "psync-relay.metadata" (list $ "" .labels) | nindent 2 }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- end }}
{{- end }}
