{{- if .Values.gateway.enabled }}
{{- $name := include "stdgmrf.name" . }}
{{- $labels := include "stdgmrf.labels" (list . "serve") }}
apiVersion: gateway.networking.k8s.io/v1
kind: GRPCRoute
metadata:
  name: {{ $name }}
  labels: {{- $labels | nindent 4 }}
spec:
  parentRefs: {{- toYaml .Values.gateway.parentRefs | nindent 4 }}
  hostnames: [{{ quote .Values.gateway.grpcHost }}]
  rules:
    - backendRefs: [{name: {{ $name }}, port: 50051}]
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: {{ $name }}
  labels: {{- $labels | nindent 4 }}
spec:
  parentRefs: {{- toYaml .Values.gateway.parentRefs | nindent 4 }}
  hostnames: [{{ quote .Values.gateway.httpHost }}]
  rules:
    # The server ends a query after 60 s by itself, and a long reply may take longer to read.
    - timeouts: {request: 0s}
      backendRefs: [{name: {{ $name }}, port: 8080}]
{{- if .Values.gateway.envoyPolicy }}
---
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: BackendTrafficPolicy
metadata:
  name: {{ $name }}
  labels: {{- $labels | nindent 4 }}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: GRPCRoute, name: {{ $name }}}
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: {{ $name }}}
  loadBalancer:
    type: ConsistentHash
    consistentHash: {type: Header, header: {name: stdgmrf-model}}
  # A watch never ends by itself.
  timeout: {http: {requestTimeout: 0s}}
{{- end }}
{{- end }}
