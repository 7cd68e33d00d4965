{{- if (include "psync-relay.newerValues" . | fromYaml).archive.verify.enabled }}
{{- include "psync-relay.eachTier" (list . "psync-relay.verifyJob") }}
{{- end }}

{{- define "psync-relay.verifyJob" }}
{{- $archive := (include "psync-relay.newerValues" . | fromYaml).archive }}
---
{{ include "psync-relay.cronJob" (list . "-verify" $archive.verify) }}
          {{- with include "psync-relay.serviceAccountName" . }}
          serviceAccountName: {{ quote . }}
          {{- end }}
          containers:
            - name: verify
              {{- include "psync-relay.jobContainer" (list . $archive.verify) | nindent 14 }}
              args:
                - verify
                - --archive
                - {{ include "psync-relay.archiveUrl" . | quote }}
                {{- with $archive.endpoint }}
                - --archive-endpoint
                - {{ quote . }}
                {{- end }}
                {{- with $archive.region }}
                - --archive-region
                - {{ quote . }}
                {{- end }}
              {{- with $archive.existingSecret }}
              envFrom:
                - secretRef:
                    name: {{ quote . }}
              {{- end }}
              {{- with .Values.extraEnv }}
              env:
                {{- toYaml . | nindent 16 }}
              {{- end }}
              volumeMounts:
                - name: tmp
                  mountPath: /tmp
                {{- with .Values.extraVolumeMounts }}
                {{- toYaml . | nindent 16 }}
                {{- end }}
          volumes:
            - name: tmp
              emptyDir: {}
            {{- with .Values.extraVolumes }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
{{- end }}
