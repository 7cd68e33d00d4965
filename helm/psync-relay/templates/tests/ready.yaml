{{- include "psync-relay.eachTier" (list . "psync-relay.testPod") }}

{{- define "psync-relay.testPod" }}
{{- $newer := include "psync-relay.newerValues" . | fromYaml }}
---
apiVersion: v1
kind: Pod
metadata:
  name: {{ include "psync-relay.fullname" . }}-test
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (include "psync-relay.testLabels" . | fromYaml) (.Values.commonLabels | default dict) | toYaml | nindent 4 }}
  annotations:
    helm.sh/hook: test
    # An uninstall never deletes a hook, so Helm prints this one's log and deletes it when it ends.
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded,hook-failed
    helm.sh/hook-output-log-policy: hook-succeeded,hook-failed
spec:
  restartPolicy: Never
  activeDeadlineSeconds: 120
  {{- include "psync-relay.podBasics" . | nindent 2 }}
  containers:
    - name: probe
      image: {{ include "psync-relay.image" . | quote }}
      imagePullPolicy: {{ .Values.image.pullPolicy }}
      command: [psync-relay-probe]
      # The Services take connections, every relay is ready, and one follows the master.
      args:
        - {{ include "psync-relay.fullname" . }}.{{ include "psync-relay.domain" . }}:{{ int .Values.service.port }}
        {{- range until (int .Values.replicaCount) }}
        - {{ include "psync-relay.fullname" $ }}-{{ . }}.{{ include "psync-relay.podDomain" $ }}:9380{{ $newer.probes.readiness.path }}
        {{- end }}
        {{- if $newer.leaves.enabled }}
        - {{ include "psync-relay.fullname" . }}-read.{{ include "psync-relay.domain" . }}:{{ int $newer.leaves.service.port }}
        {{- end }}
        - --one-follows
        {{- range until (int .Values.replicaCount) }}
        - {{ include "psync-relay.fullname" $ }}-{{ . }}.{{ include "psync-relay.podDomain" $ }}:9380
        {{- end }}
      resources:
        requests:
          cpu: 10m
          memory: 16Mi
        limits:
          cpu: 100m
          memory: 32Mi
      securityContext:
        {{- toYaml .Values.securityContext | nindent 8 }}
  {{- with .Values.nodeSelector }}
  nodeSelector:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with .Values.tolerations }}
  tolerations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
