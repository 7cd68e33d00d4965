{{- if .Values.podDisruptionBudget.enabled }}
{{- include "psync-relay.eachTier" (list . "psync-relay.disruptionBudgets") }}
{{- end }}

{{- define "psync-relay.disruptionBudgets" }}
{{- $selectors := dict "" (include "psync-relay.selectorLabels" .) }}
{{- if (include "psync-relay.newerValues" . | fromYaml).leaves.enabled }}
{{- $_ := set $selectors "-leaves" (include "psync-relay.leafLabels" .) }}
{{- end }}
{{- range $suffix, $selector := $selectors }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "psync-relay.metadata" (list $ $suffix dict) | nindent 2 }}
spec:
  maxUnavailable: {{ toJson $.Values.podDisruptionBudget.maxUnavailable }}
  {{- if semverCompare ">=1.27-0" $.Capabilities.KubeVersion.Version }}
  # Pods that wait for a master must not block the draining of their nodes.
  unhealthyPodEvictionPolicy: AlwaysAllow
  {{- end }}
  selector:
    matchLabels:
      {{- $selector | nindent 6 }}
{{- end }}
{{- end }}
