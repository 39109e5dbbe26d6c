apiVersion: 1
datasources:
  - {name: Prometheus, uid: prometheus, type: prometheus, access: proxy, url: "http://prometheus:9090"}
  - name: stdgmrf
    uid: stdgmrf
    type: yesoreyeram-infinity-datasource
    jsonData:
      auth_method: bearerToken
      allowedHosts: ["http://server:8080"]
    secureJsonData:
      bearerToken: $__file{/secrets/read}
