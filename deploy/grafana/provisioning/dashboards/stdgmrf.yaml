apiVersion: 1
providers:
  - name: stdgmrf
    options: {path: /etc/grafana/dashboards}
