global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: autotuner  # the alerts and dashboards select this name
    static_configs:
      # One entry for each gateway. `area` tells equal loop names apart.
      - targets: ["127.0.0.1:9740"]
        labels: {area: plant}
