{{/* A Kubernetes quantity, such as 20Gi or 500M, in bytes. */}}
{{- define "psync-relay.bytes" -}}
{{- $units := dict "" 1 "m" 1e-3 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "P" 1e15
  "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 "Pi" 1125899906842624 -}}
{{- $unit := regexFind "[A-Za-z]*$" (toString .) -}}
{{- mulf (toString . | trimSuffix $unit) (get $units $unit) | int64 -}}
{{- end -}}

{{/*
Refuses a change of persistence that the volumes would not follow. Kubernetes refuses it too, but only
after Helm has written the ConfigMap with the new max-disk.
*/}}
{{- define "psync-relay.validateVolumes" -}}
{{- $name := include "psync-relay.fullname" . -}}
{{- $wanted := .Values.persistence -}}
{{- $bytes := include "psync-relay.bytes" $wanted.size | int64 -}}

{{- with lookup "apps/v1" "StatefulSet" .Release.Namespace $name -}}
{{- $remedy := printf "and a StatefulSet's volumes cannot change. Nothing was changed. To go on, run `kubectl -n %s delete statefulset %s --cascade=orphan`, which leaves the relays running, and upgrade again." $.Release.Namespace $name -}}
{{- $claims := .spec.volumeClaimTemplates | default list -}}
{{- if eq (empty $claims) $wanted.enabled -}}
{{- fail (printf "persistence.enabled was %t, %s" (not $wanted.enabled) $remedy) -}}
{{- end -}}
{{- range $claims -}}
{{- if ne (include "psync-relay.bytes" .spec.resources.requests.storage | int64) $bytes -}}
{{- fail (printf "persistence.size was %s, %s For a larger size, expand each claim first." .spec.resources.requests.storage $remedy) -}}
{{- end -}}
{{- if ne (.metadata.annotations | default dict | toJson) ($wanted.annotations | default dict | toJson) -}}
{{- fail (printf "persistence.annotations was %s, %s Existing claims keep their annotations." (.metadata.annotations | default dict | toJson) $remedy) -}}
{{- end -}}
{{- $class := hasKey .spec "storageClassName" | ternary (default "-" .spec.storageClassName) "" -}}
{{- if ne $class (default "" $wanted.storageClass) -}}
{{- fail (printf "persistence.storageClass was %q, %s Existing claims keep their class." $class $remedy) -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{- /* Claims outlive their StatefulSet, and a new one takes them as they are. */ -}}
{{- range $ordinal := until (ternary (int .Values.replicaCount) 0 $wanted.enabled) -}}
{{- with lookup "v1" "PersistentVolumeClaim" $.Release.Namespace (printf "data-%s-%d" $name $ordinal) -}}
{{- $size := dig "status" "capacity" "storage" .spec.resources.requests.storage . -}}
{{- if lt (include "psync-relay.bytes" $size | int64) $bytes -}}
{{- fail (printf "persistence.size is %s, but the claim %s holds %s, so max-disk would not fit. Nothing was changed. Expand that claim, delete it or lower persistence.size." $wanted.size .metadata.name $size) -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- end -}}
