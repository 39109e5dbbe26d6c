# docs/deployment.md explains how to install this, and how to size it.

# Build the images from the Dockerfile, and push them to your own registry.
image:
  repository: stdgmrf
  tag: cpu
  gpuTag: cuda  # For pods that have a GPU.
  pullPolicy: IfNotPresent
  pullSecrets: []

# Secrets that you make. The chart holds only their names.
secrets:
  store: {name: stdgmrf, key: store}    # A postgresql:// URL.
  tokens: {name: stdgmrf, key: tokens}  # Lines of ROLE:TOKEN.
  tls: ""                               # A kubernetes.io/tls secret, for TLS up to the pods.

serve:
  replicas: 2  # Without autoscaling.
  storeConnections: 12
  extraArgs: []
  gpus: 0
  # The server takes its memory budget from the limit, and its threads from a CPU limit.
  resources:
    requests: {cpu: "1", memory: 2Gi}
    limits: {memory: 2Gi}
  autoscaling:
    enabled: true
    minReplicas: 2
    maxReplicas: 5
    metrics:
      - type: Resource
        resource: {name: cpu, target: {type: Utilization, averageUtilization: 70}}
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  runtimeClassName: ""

train:
  replicas: 1
  storeConnections: 4
  extraArgs: []
  gpus: 0
  resources:
    requests: {cpu: "2", memory: 4Gi}
    limits: {memory: 4Gi}
  # This needs an adapter that offers Prometheus' max(stdgmrf_trainings_waiting) to Kubernetes.
  autoscaling:
    enabled: false
    minReplicas: 1
    maxReplicas: 3
    metrics:
      - type: External
        external:
          metric: {name: stdgmrf_trainings_waiting}
          target: {type: AverageValue, averageValue: "10"}
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  runtimeClassName: ""

# Of the serving pods. A training pod that stops hands its work back, so it needs none.
disruptionBudget:
  maxUnavailable: 1

# Each ingress sends a model's calls to one pod, so that only that one keeps it solved. The
# annotations are those of ingress-nginx, which is retired, so prefer `gateway` in a new cluster.
ingress:
  enabled: false
  className: nginx
  tlsSecret: ""  # For both hosts. NGINX serves gRPC only with TLS.
  grpc:
    host: grpc.stdgmrf.example
    annotations:
      nginx.ingress.kubernetes.io/upstream-hash-by: $http_stdgmrf_model
      nginx.ingress.kubernetes.io/proxy-body-size: "0"
      # A watch may be silent for a whole step.
      nginx.ingress.kubernetes.io/proxy-read-timeout: "86400"
  http:
    host: stdgmrf.example
    annotations:
      # $1 is the model in a query's path, and db or bucket names that of a write.
      nginx.ingress.kubernetes.io/use-regex: "true"
      nginx.ingress.kubernetes.io/upstream-hash-by: $1$arg_db$arg_bucket
      nginx.ingress.kubernetes.io/proxy-body-size: 32m

# Routes for the Gateway API, on a Gateway of yours. With secrets.tls it needs a BackendTLSPolicy too.
gateway:
  enabled: false
  parentRefs: [{name: gateway}]
  grpcHost: grpc.stdgmrf.example
  httpHost: stdgmrf.example
  # The Gateway API cannot hash on a header, nor lift a gateway's limit on the time of a stream. This
  # adds Envoy Gateway's policy for both. Other gateways need their own, on the header stdgmrf-model.
  envoyPolicy: false
