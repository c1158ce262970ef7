# The config with which the first release wrote killed-run.sqlite3. Never change either.
state_dir: .
servers:
  plant: {url: "opc.tcp://127.0.0.1:1", security: none}
defaults:
  server: plant
  block:
    form: ideal
    proportional: gain
    basis: engineering
    integral: time
    time_unit: s
    action: reverse
    modes: {auto: 1, manual: 0}
    scan: 250ms
  pv_range: [0, 100]
  op_range: [0, 100]
  limits: {pv: [20, 80], op: [10, 90]}
  test: {kind: output_step, step: 5, sample_period: 500ms, timeout: 15min}
loops:
  L:
    write: auto
    tags:
      pv: nsu=urn:plant;s=L.PV
      sp: nsu=urn:plant;s=L.SP
      op: nsu=urn:plant;s=L.OP
      mode: nsu=urn:plant;s=L.Mode
      gain: nsu=urn:plant;s=L.Gain
      integral: nsu=urn:plant;s=L.Ti
      derivative: nsu=urn:plant;s=L.Td
  M:
    tuning: {max_ms: 1.8, method: simc, controller: pi, min_phase_margin: 40, max_op_noise: 2}
    max_change: 20
    tags:
      pv: nsu=urn:plant;s=M.PV
      sp: nsu=urn:plant;s=M.SP
      op: nsu=urn:plant;s=M.OP
      mode: nsu=urn:plant;s=M.Mode
      gain: nsu=urn:plant;s=M.Gain
      integral: nsu=urn:plant;s=M.Ti
      derivative: nsu=urn:plant;s=M.Td
