apiVersion: 1
providers:
  - name: livemap
    type: file
    options:
      path: /etc/grafana/dashboards
