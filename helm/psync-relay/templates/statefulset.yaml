{{- include "psync-relay.eachTier" (list . "psync-relay.statefulSet") }}

{{- define "psync-relay.statefulSet" }}
{{- $secretSources := include "psync-relay.secretSources" . | trim }}
{{- $newer := include "psync-relay.newerValues" . | fromYaml }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "psync-relay.metadata" (list . "" dict) | nindent 2 }}
spec:
  replicas: {{ int .Values.replicaCount }}
  serviceName: {{ include "psync-relay.fullname" . }}-headless
  # Relays start together, and share one fork of the master. A rollout still replaces them one at a time.
  podManagementPolicy: Parallel
  minReadySeconds: {{ int $newer.minReadySeconds }}
  selector:
    matchLabels:
      {{- include "psync-relay.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "psync-relay.labelsWith" (list . .Values.podLabels) | nindent 8 }}
      annotations:
        {{- merge (dict "checksum/config" (include "psync-relay.config" . | sha256sum)) (.Values.podAnnotations | default dict) | toYaml | nindent 8 }}
    spec:
      {{- include "psync-relay.podBasics" . | nindent 6 }}
      {{- with include "psync-relay.serviceAccountName" . }}
      serviceAccountName: {{ quote . }}
      {{- end }}
      terminationGracePeriodSeconds: {{ add 30 $newer.shutdownDelaySeconds }}
      containers:
        - name: relay
          image: {{ include "psync-relay.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - /etc/psync-relay/config/relay.conf
            - --replica-announce-ip
            {{- if eq .Values.announce "ip" }}
            - $(POD_IP)
            {{- else }}
            - $(POD_NAME).{{ include "psync-relay.podDomain" . }}
            {{- end }}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- with $newer.archive.existingSecret }}
          envFrom:
            - secretRef:
                name: {{ quote . }}
          {{- end }}
          ports:
            - name: replication
              containerPort: 6380
            - name: http
              containerPort: 9380
            {{- if .Values.gate.enabled }}
            - name: gate
              containerPort: 6379
            {{- end }}
          startupProbe:
            {{- include "psync-relay.probe" $newer.probes.startup | nindent 12 }}
          livenessProbe:
            {{- include "psync-relay.probe" $newer.probes.liveness | nindent 12 }}
          readinessProbe:
            {{- include "psync-relay.probe" $newer.probes.readiness | nindent 12 }}
          {{- with int $newer.shutdownDelaySeconds }}
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ quote . }}]
          {{- end }}
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - name: data
              mountPath: /var/lib/psync-relay
            - name: config
              mountPath: /etc/psync-relay/config
              readOnly: true
            {{- if $secretSources }}
            - name: secrets
              mountPath: /etc/psync-relay/secrets
              readOnly: true
            {{- end }}
            - name: tmp
              mountPath: /tmp
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
        {{- with .Values.extraContainers }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "psync-relay.fullname" . | quote }}
        {{- with $secretSources }}
        - name: secrets
          projected:
            defaultMode: 288 # 0440
            sources:
              {{- . | nindent 14 }}
        {{- end }}
        - name: tmp
          emptyDir: {}
        {{- if not .Values.persistence.enabled }}
        - name: data
          emptyDir:
            sizeLimit: {{ .Values.persistence.size }}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- include "psync-relay.placement" (list .Values (include "psync-relay.selectorLabels" .)) | nindent 6 }}
  {{- if .Values.persistence.enabled }}
  volumeClaimTemplates:
    # Immutable, so no label here may carry a version.
    - metadata:
        name: data
        labels:
          {{- include "psync-relay.selectorLabels" . | nindent 10 }}
        {{- with .Values.persistence.annotations }}
        annotations:
          {{- toYaml . | nindent 10 }}
        {{- end }}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ eq . "-" | ternary "" . | quote }}
        {{- end }}
        resources:
          requests:
            storage: {{ .Values.persistence.size }}
  {{- end }}
{{- end }}
