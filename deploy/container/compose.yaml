# The demo plant, a gateway, Prometheus and Grafana. The first two listen on loopback only, so all
# four share the simulator's network namespace, and the simulator publishes the others' ports.
name: autotuner

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-autotuner: &autotuner
  <<: *confined
  build: {context: ../.., dockerfile: deploy/container/Dockerfile}
  init: true
  read_only: true
  tmpfs: [/tmp]

services:
  simulator:
    <<: *autotuner
    command: [simulate]
    ports: ["127.0.0.1:3000:3000", "127.0.0.1:9090:9090"]

  gateway:
    <<: *autotuner
    network_mode: service:simulator
    command: [run, /etc/autotuner/demo.yaml, --log-format, json]
    stop_grace_period: 2m  # restoring loops takes up to 90 s
    volumes:
      - ../examples:/etc/autotuner:ro
      - state:/var/lib/autotuner

  prometheus:
    <<: *confined
    image: prom/prometheus:v2.53.4
    network_mode: service:simulator
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *confined
    image: grafana/grafana:11.6.0
    network_mode: service:simulator
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the Grafana user admin}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plant.json
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  state:
  prometheus:
  grafana:
