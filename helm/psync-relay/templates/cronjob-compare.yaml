{{- if (include "psync-relay.newerValues" . | fromYaml).compare.enabled }}
{{- include "psync-relay.eachTier" (list . "psync-relay.compareJob") }}
{{- end }}

{{- define "psync-relay.compareJob" }}
{{- $newer := include "psync-relay.newerValues" . | fromYaml }}
{{- $compare := $newer.compare }}
{{- $secrets := "/etc/psync-relay/secrets" }}
{{- /* Each login, by the prefix of its options. */}}
{{- $logins := dict
  "" (include "psync-relay.relayLogin" (list . $compare.relayLogin) | fromYaml)
  "master-" (empty $compare.masterLogin.existingSecret | ternary .Values.master $compare.masterLogin)
  "leaf-" (empty $compare.leafLogin.existingSecret | ternary $newer.leaves $compare.leafLogin) }}
{{- $options := list "--rate" (toString (int $compare.rate)) }}
{{- $files := list }}
{{- range $prefix, $login := $logins }}
{{- with $login.user }}
{{- $options = concat $options (list (printf "--%suser" $prefix) .) }}
{{- end }}
{{- with $login.existingSecret }}
{{- $options = concat $options (list (printf "--%spassword-file" $prefix) (printf "%s/%spassword" $secrets $prefix)) }}
{{- $files = append $files (list . $login.passwordKey (printf "%spassword" $prefix)) }}
{{- end }}
{{- end }}
{{- if $compare.trustLeaves }}
{{- $options = append $options "--trust-leaves" }}
{{- end }}
{{- with .Values.tls }}
{{- if .leaves }}
{{- $options = concat $options (list "--tls" "--tls-cert-file" (printf "%s/tls.crt" $secrets) "--tls-key-file" (printf "%s/tls.key" $secrets)) }}
{{- $files = concat $files (list (list .existingSecret "tls.crt" "tls.crt") (list .existingSecret "tls.key" "tls.key") (list .caSecret "ca.crt" "ca.crt")) }}
{{- end }}
{{- if .caSecret }}
{{- $options = concat $options (list "--tls-ca-cert-file" (printf "%s/ca.crt" $secrets)) }}
{{- end }}
{{- end }}
{{- $secretSources := include "psync-relay.projectedSecrets" $files | trim }}
---
{{ include "psync-relay.cronJob" (list . "-compare" $compare) }}
          # One for each relay, since a relay can only hold its own leaves.
          containers:
            {{- range until (int .Values.replicaCount) }}
            - name: relay-{{ . }}
              {{- include "psync-relay.jobContainer" (list $ $compare) | nindent 14 }}
              args:
                - compare
                - {{ include "psync-relay.fullname" $ }}-{{ . }}.{{ include "psync-relay.podDomain" $ }}:6380
                {{- concat $options $compare.extraArgs | toYaml | nindent 16 }}
              volumeMounts:
                - name: tmp
                  mountPath: /tmp
                {{- if $secretSources }}
                - name: secrets
                  mountPath: {{ $secrets }}
                  readOnly: true
                {{- end }}
            {{- end }}
          volumes:
            - name: tmp
              emptyDir: {}
            {{- with $secretSources }}
            - name: secrets
              projected:
                defaultMode: 288 # 0440
                sources:
                  {{- . | nindent 18 }}
            {{- end }}
{{- end }}
