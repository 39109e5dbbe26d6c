{{- if .Values.ingress.enabled }}
{{- range $port := list "grpc" "http" }}
{{- $own := index $.Values.ingress $port }}
{{- $protocol := print (upper $port) (ternary "" "S" (empty $.Values.secrets.tls)) }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ include "stdgmrf.name" $ }}-{{ $port }}
  labels: {{- include "stdgmrf.labels" (list $ "serve") | nindent 4 }}
  annotations:
    {{- merge (deepCopy $own.annotations) (dict "nginx.ingress.kubernetes.io/backend-protocol" $protocol) | toYaml | nindent 4 }}
spec:
  ingressClassName: {{ quote $.Values.ingress.className }}
  {{- with $.Values.ingress.tlsSecret }}
  tls:
    - hosts: [{{ quote $own.host }}]
      secretName: {{ quote . }}
  {{- end }}
  rules:
    - host: {{ quote $own.host }}
      http:
        paths:
          {{- $paths := list (list "/" "Prefix") }}
          {{- if index $own.annotations "nginx.ingress.kubernetes.io/use-regex" }}
          {{- $paths = prepend $paths (list "/api/v1/models/([^/]+)" "ImplementationSpecific") }}
          {{- end }}
          {{- range $paths }}
          - path: {{ first . | quote }}
            pathType: {{ last . }}
            backend:
              service:
                name: {{ include "stdgmrf.name" $ }}
                port: {name: {{ $port }}}
          {{- end }}
{{- end }}
{{- end }}
