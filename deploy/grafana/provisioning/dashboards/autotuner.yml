apiVersion: 1
providers:
  - name: autotuner
    folder: Autotuner
    type: file
    options: {path: /etc/grafana/dashboards}
