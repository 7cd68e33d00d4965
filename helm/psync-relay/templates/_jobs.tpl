{{/* Takes (list root nameSuffix values), and gives a CronJob down to its pod's spec, whose fields are indented by 10. */}}
{{- define "psync-relay.cronJob" -}}
{{- $root := first . -}}
{{- $suffix := index . 1 -}}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- /* A CronJob's name has the same limit as a StatefulSet's, so the suffix needs room. */}}
  {{- include "psync-relay.metadata" (list (set (omit $root) "SuffixLength" (len $suffix)) $suffix dict) | nindent 2 }}
spec:
  schedule: {{ quote (last .).schedule }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      # A finding is not a fault to retry.
      backoffLimit: 0
      activeDeadlineSeconds: {{ int (last .).activeDeadlineSeconds }}
      template:
        metadata:
          labels:
            {{- merge (include "psync-relay.jobLabels" $root | fromYaml) ($root.Values.commonLabels | default dict) | toYaml | nindent 12 }}
        spec:
          restartPolicy: Never
          {{- include "psync-relay.podBasics" $root | nindent 10 }}
          {{- with $root.Values.nodeSelector }}
          nodeSelector:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          {{- with $root.Values.tolerations }}
          tolerations:
            {{- toYaml . | nindent 12 }}
          {{- end }}
{{- end -}}

{{/* Takes (list root values), and gives the fields that every job's container has. */}}
{{- define "psync-relay.jobContainer" -}}
{{- $root := first . -}}
image: {{ include "psync-relay.image" $root | quote }}
imagePullPolicy: {{ $root.Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
resources:
  {{- (last .).resources | default $root.Values.resources | toYaml | nindent 2 }}
securityContext:
  {{- toYaml $root.Values.securityContext | nindent 2 }}
{{- end -}}
