apiVersion: 1
providers:
  - name: dapsmon
    type: file
    options:
      path: /etc/grafana/dashboards
