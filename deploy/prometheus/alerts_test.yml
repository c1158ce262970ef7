# promtool test rules alerts_test.yml. Samples are a minute apart.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{area="a", job="autotuner"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerGatewayDown, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerGatewayDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, area: a, job: autotuner}
            exp_annotations:
              summary: "The gateway of a does not answer. Check that it left no loop in manual."
  - interval: 1m
    input_series:
      - {series: 'up{area="a", job="autotuner"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerGatewayDown, eval_time: 5m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerGatewayMissing, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerGatewayMissing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: autotuner}
            exp_annotations:
              summary: "Prometheus knows of no gateway. Check the job named autotuner."
  - interval: 1m
    input_series:
      - {series: 'up{area="a", job="autotuner"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerGatewayMissing, eval_time: 10m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_needs_attention{area="a", loop="L"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerLoopNeedsAttention, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerLoopNeedsAttention
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, area: a, loop: L}
            exp_annotations:
              summary: "L needs a person, and may not be restored. See `autotuner status`."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_needs_attention{area="a", loop="L"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerLoopNeedsAttention, eval_time: 2m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_store_ok{area="a"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerStoreBroken, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerStoreBroken
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, area: a}
            exp_annotations:
              summary: "The store of a cannot be read, so no run can start or be recovered."
  - interval: 1m
    input_series:
      - {series: 'autotuner_store_ok{area="a"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerStoreBroken, eval_time: 5m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_config_reload_ok{area="a"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerConfigRefused, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerConfigRefused
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, area: a}
            exp_annotations:
              summary: "The config of a was refused, and a restart would fail. See the log."
  - interval: 1m
    input_series:
      - {series: 'autotuner_config_reload_ok{area="a"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerConfigRefused, eval_time: 10m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_link_up{area="a", server="S"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerLinkDown, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerLinkDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, server: S}
            exp_annotations:
              summary: "Server S does not answer."
  - interval: 1m
    input_series:
      - {series: 'autotuner_link_up{area="a", server="S"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerLinkDown, eval_time: 5m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_readable{area="a", loop="L"}', values: 0x200}
      - {series: 'autotuner_loop_info{area="a", loop="L", server="S"}', values: 1x200}
      - {series: 'autotuner_link_up{area="a", server="S"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerLoopUnreadable, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerLoopUnreadable
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, loop: L}
            exp_annotations:
              summary: "L has a bad tag. See `autotuner check --online`."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_readable{area="a", loop="L"}', values: 0x200}
      - {series: 'autotuner_loop_info{area="a", loop="L", server="S"}', values: 1x200}
      - {series: 'autotuner_link_up{area="a", server="S"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerLoopUnreadable, eval_time: 10m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_parked{area="a", loop="L"}', values: 1x200}
    alert_rule_test:
      - alertname: AutotunerLoopParked
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, loop: L}
            exp_annotations:
              summary: "L is parked after failed runs. See `autotuner history`."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_parked{area="a", loop="L"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerLoopParked, eval_time: 5m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_runs_total{area="a", loop="L", outcome="rolled_back"}', values: 0x5 1x200}
    alert_rule_test:
      - alertname: AutotunerGainsRolledBack
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, loop: L, outcome: rolled_back}
            exp_annotations:
              summary: "New gains for L were taken back. See `autotuner history`."
  - interval: 1m
    input_series:
      - {series: 'autotuner_runs_total{area="a", loop="L", outcome="rolled_back"}', values: 1x200}
      - {series: 'autotuner_runs_total{area="a", loop="L", outcome="written"}', values: 0x5 1x200}
    alert_rule_test:
      - {alertname: AutotunerGainsRolledBack, eval_time: 10m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_max_sensitivity{area="a", loop="L"}', values: 3x200}
    alert_rule_test:
      - {alertname: AutotunerMarginsThin, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerMarginsThin
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, loop: L}
            exp_annotations:
              summary: "The gains of L have thin margins on its latest model. Retune it."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_max_sensitivity{area="a", loop="L"}', values: 1.6x200}
    alert_rule_test:
      - {alertname: AutotunerMarginsThin, eval_time: 20m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_stiction{area="a", loop="L"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerValveSticks, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerValveSticks
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, loop: L}
            exp_annotations:
              summary: "The valve of L seems to stick. It needs maintenance, not a retune."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_stiction{area="a", loop="L"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerValveSticks, eval_time: 70m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_poor_health{area="a", loop="L"}', values: 1x200}
      - {series: 'autotuner_loop_stiction{area="a", loop="L"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerPoorHealth, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerPoorHealth
        eval_time: 130m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, loop: L}
            exp_annotations:
              summary: "L has controlled badly for two hours."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_poor_health{area="a", loop="L"}', values: 1x200}
      - {series: 'autotuner_loop_stiction{area="a", loop="L"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerPoorHealth, eval_time: 130m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_model_drifted{area="a", loop="L"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerModelDrifted, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerModelDrifted
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: info, area: a, loop: L}
            exp_annotations:
              summary: "The process of L has changed since its reference model."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_model_drifted{area="a", loop="L"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerModelDrifted, eval_time: 70m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_gains_changed_timestamp_seconds{area="a", loop="L"}', values: 7000x200}
    alert_rule_test:
      - alertname: AutotunerGainsChanged
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: info, area: a, loop: L}
            exp_annotations:
              summary: "Someone else has changed the gains of L."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_gains_changed_timestamp_seconds{area="a", loop="L"}', values: 60x200}
    alert_rule_test:
      - {alertname: AutotunerGainsChanged, eval_time: 120m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_proposal_pending{area="a", loop="L"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerProposalWaiting, eval_time: 0m, exp_alerts: []}
      - alertname: AutotunerProposalWaiting
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: info, area: a, loop: L}
            exp_annotations:
              summary: "New gains for L wait for `autotuner approve` or `reject`."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_proposal_pending{area="a", loop="L"}', values: 0x200}
    alert_rule_test:
      - {alertname: AutotunerProposalWaiting, eval_time: 70m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_probation_failed{area="a", loop="L"}', values: 1x200}
    alert_rule_test:
      - {alertname: AutotunerProbationFailed, eval_time: 1m, exp_alerts: []}
      - alertname: AutotunerProbationFailed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, area: a, loop: L}
            exp_annotations:
              summary: "The new gains of L do harm, and are still in force. See `autotuner status`."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_probation_failed{area="a", loop="L"}', values: 1 0x200}
    alert_rule_test:
      - {alertname: AutotunerProbationFailed, eval_time: 5m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_probation_rollback_timestamp_seconds{area="a", loop="L"}', values: 60x200}
    alert_rule_test:
      - alertname: AutotunerProbationRollback
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, area: a, loop: L}
            exp_annotations:
              summary: "The new gains of L failed probation, and were rolled back. See `autotuner status`."
  - interval: 1m
    input_series:
      - {series: 'autotuner_loop_probation_rollback_timestamp_seconds{area="a", loop="L"}', values: 60x1500}
    alert_rule_test:
      - {alertname: AutotunerProbationRollback, eval_time: 1445m, exp_alerts: []}
