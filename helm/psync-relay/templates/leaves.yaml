{{- if (include "psync-relay.newerValues" . | fromYaml).leaves.enabled }}
{{- include "psync-relay.eachTier" (list . "psync-relay.leaves") }}
{{- end }}

{{- define "psync-relay.leafConfig" -}}
{{- $leaves := (include "psync-relay.newerValues" . | fromYaml).leaves -}}
dir /data
save ""
replicaof {{ include "psync-relay.fullname" . }}.{{ include "psync-relay.domain" . }} {{ int .Values.service.port }}
{{- with $leaves.login.user }}
masteruser {{ include "psync-relay.argument" . }}
{{- end }}
include /run/leaf/passwords.conf
{{- if not $leaves.existingSecret }}
protected-mode no
{{- end }}
{{- if .Values.tls.leaves }}
port 0
tls-port 6379
tls-replication yes
tls-auth-clients {{ ternary "yes" "no" .Values.tls.authClients }}
tls-cert-file /etc/leaf/secrets/tls.crt
tls-key-file /etc/leaf/secrets/tls.key
tls-ca-cert-file /etc/leaf/secrets/ca.crt
{{- else }}
port 6379
{{- end }}
{{ $leaves.extraConfig }}
{{- end -}}

{{- define "psync-relay.leaves" }}
{{- $newer := include "psync-relay.newerValues" . | fromYaml }}
{{- $leaves := $newer.leaves }}
{{- $selector := include "psync-relay.leafLabels" . }}
{{- $image := include "psync-relay.imageOf" (list . $leaves.image) }}
{{- $login := include "psync-relay.relayLogin" (list . $leaves.login) | fromYaml }}
{{- $files := list
  (list $leaves.existingSecret $leaves.passwordKey "requirepass")
  (list $login.existingSecret $login.passwordKey "masterauth") }}
{{- $tlsOptions := "" }}
{{- if .Values.tls.leaves }}
{{- $identity := $leaves.tlsSecret | default .Values.tls.existingSecret }}
{{- $files = concat $files (list (list $identity "tls.crt" "tls.crt") (list $identity "tls.key" "tls.key") (list .Values.tls.caSecret "ca.crt" "ca.crt")) }}
{{- $tlsOptions = "--tls --cacert /etc/leaf/secrets/ca.crt --cert /etc/leaf/secrets/tls.crt --key /etc/leaf/secrets/tls.key" }}
{{- end }}
{{- $secretSources := include "psync-relay.projectedSecrets" $files | trim }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "psync-relay.metadata" (list . "-leaves" dict) | nindent 2 }}
data:
  {{- dict "redis.conf" (include "psync-relay.leafConfig" .) | toYaml | nindent 2 }}
  {{- (.Files.Glob "files/leaf-*.sh").AsConfig | nindent 2 }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "psync-relay.metadata" (list . "-leaves" dict) | nindent 2 }}
spec:
  {{- if not $leaves.autoscaled }}
  replicas: {{ int $leaves.replicaCount }}
  {{- end }}
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- $selector | nindent 6 }}
  template:
    metadata:
      # No version here, or each upgrade of the chart would reload every leaf.
      labels:
        {{- merge ($selector | fromYaml) $leaves.podLabels $newer.commonLabels | toYaml | nindent 8 }}
      annotations:
        {{- merge (dict "checksum/config" (include "psync-relay.leafConfig" . | sha256sum)) $leaves.podAnnotations | toYaml | nindent 8 }}
    spec:
      {{- include "psync-relay.podBasics" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ add 30 $newer.shutdownDelaySeconds }}
      initContainers:
        - name: passwords
          image: {{ quote $image }}
          imagePullPolicy: {{ $leaves.image.pullPolicy }}
          command: [sh, /etc/leaf/config/leaf-passwords.sh, /etc/leaf/secrets, /run/leaf]
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            {{- toYaml $leaves.resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            {{- include "psync-relay.leafMounts" $secretSources | nindent 12 }}
      containers:
        - name: redis
          image: {{ quote $image }}
          imagePullPolicy: {{ $leaves.image.pullPolicy }}
          # Not `command`: the entry point of Redis 8's image loads its modules.
          args: [{{ quote $leaves.program }}, /etc/leaf/config/redis.conf]
          env:
            - name: TMPDIR
              value: /run/leaf
            {{- with $tlsOptions }}
            - name: RELAY_OPTIONS
              value: {{ . }}
            {{- end }}
          ports:
            - name: redis
              containerPort: 6379
          readinessProbe:
            exec:
              command:
                - sh
                - -c
                - {{ if $leaves.existingSecret }}REDISCLI_AUTH=`cat /run/leaf/requirepass` {{ end }}sh /etc/leaf/config/leaf-ready.sh {{ $tlsOptions }}
            periodSeconds: 5
            timeoutSeconds: 10
            failureThreshold: 3
          {{- with int $newer.shutdownDelaySeconds }}
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ quote . }}]
          {{- end }}
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            {{- toYaml $leaves.resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - name: data
              mountPath: /data
            {{- include "psync-relay.leafMounts" $secretSources | nindent 12 }}
            {{- with $leaves.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
        {{- with $leaves.extraContainers }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumes:
        - name: data
          emptyDir: {}
        - name: run
          emptyDir:
            medium: Memory
        - name: config
          configMap:
            name: {{ include "psync-relay.fullname" . }}-leaves
        {{- with $secretSources }}
        - name: secrets
          projected:
            defaultMode: 288 # 0440
            sources:
              {{- . | nindent 14 }}
        {{- end }}
        {{- with $leaves.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- include "psync-relay.placement" (list $leaves $selector) | nindent 6 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "psync-relay.metadata" (list . "-read" dict) | nindent 2 }}
  {{- with $leaves.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- include "psync-relay.exposure" $leaves.service | nindent 2 }}
  selector:
    {{- $selector | nindent 4 }}
  ports:
    - name: redis
      port: {{ int $leaves.service.port }}
      targetPort: redis
{{- end }}

{{/* Takes the sources of the secrets' volume, which may be empty. */}}
{{- define "psync-relay.leafMounts" -}}
- name: run
  mountPath: /run/leaf
- name: config
  mountPath: /etc/leaf/config
  readOnly: true
{{- if . }}
- name: secrets
  mountPath: /etc/leaf/secrets
  readOnly: true
{{- end }}
{{- end -}}
