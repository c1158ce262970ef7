groups:
  - name: autotuner
    rules:
      - alert: AutotunerGatewayDown
        expr: up{job="autotuner"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The gateway of {{ $labels.area }} does not answer. Check that it left no loop in manual."

      - alert: AutotunerGatewayMissing
        expr: absent(up{job="autotuner"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus knows of no gateway. Check the job named autotuner."

      - alert: AutotunerLoopNeedsAttention
        expr: autotuner_loop_needs_attention == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.loop }} needs a person, and may not be restored. See `autotuner status`."

      - alert: AutotunerProbationFailed
        expr: autotuner_loop_probation_failed == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The new gains of {{ $labels.loop }} do harm, and are still in force. See `autotuner status`."

      - alert: AutotunerStoreBroken
        expr: autotuner_store_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The store of {{ $labels.area }} cannot be read, so no run can start or be recovered."

      - alert: AutotunerConfigRefused
        expr: autotuner_config_reload_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The config of {{ $labels.area }} was refused, and a restart would fail. See the log."

      - alert: AutotunerLinkDown
        expr: autotuner_link_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Server {{ $labels.server }} does not answer."

      # A dead link is one alert, not one for each of its loops.
      - alert: AutotunerLoopUnreadable
        expr: >-
          autotuner_loop_readable == 0 unless on (area, instance, loop)
          (autotuner_loop_info and on (area, instance, server) autotuner_link_up == 0)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.loop }} has a bad tag. See `autotuner check --online`."

      - alert: AutotunerLoopParked
        expr: autotuner_loop_parked == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.loop }} is parked after failed runs. See `autotuner history`."

      - alert: AutotunerGainsRolledBack
        expr: increase(autotuner_runs_total{outcome="rolled_back"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "New gains for {{ $labels.loop }} were taken back. See `autotuner history`."

      - alert: AutotunerProbationRollback
        expr: time() - autotuner_loop_probation_rollback_timestamp_seconds < 86400
        labels: {severity: warning}
        annotations:
          summary: "The new gains of {{ $labels.loop }} failed probation, and were rolled back. See `autotuner status`."

      - alert: AutotunerMarginsThin
        expr: autotuner_loop_max_sensitivity > 2.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The gains of {{ $labels.loop }} have thin margins on its latest model. Retune it."

      - alert: AutotunerValveSticks
        expr: autotuner_loop_stiction == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The valve of {{ $labels.loop }} seems to stick. It needs maintenance, not a retune."

      # Stiction and thin margins have their own alerts.
      - alert: AutotunerPoorHealth
        expr: >-
          autotuner_loop_poor_health == 1 unless autotuner_loop_stiction == 1
          unless autotuner_loop_max_sensitivity > 2.5
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.loop }} has controlled badly for two hours."

      - alert: AutotunerModelDrifted
        expr: autotuner_loop_model_drifted == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "The process of {{ $labels.loop }} has changed since its reference model."

      - alert: AutotunerGainsChanged
        expr: time() - autotuner_loop_gains_changed_timestamp_seconds < 3600
        labels: {severity: info}
        annotations:
          summary: "Someone else has changed the gains of {{ $labels.loop }}."

      - alert: AutotunerProposalWaiting
        expr: autotuner_loop_proposal_pending == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "New gains for {{ $labels.loop }} wait for `autotuner approve` or `reject`."
