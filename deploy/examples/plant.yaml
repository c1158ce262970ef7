# A start for /etc/autotuner/plant.yaml under systemd. `autotuner discover` writes the loops.
state_dir: /var/lib/autotuner

servers:
  boiler:
    url: opc.tcp://boiler.example:4840
    username: tuner
    password_env: BOILER_PASSWORD

defaults:
  server: boiler
  op_range: [0, 100]
  block:
    form: ideal
    proportional: gain
    basis: engineering
    integral: time
    time_unit: s
    action: reverse
    modes: {auto: 1, manual: 0}
    scan: 100ms

loops:
  TIC-101:
    tags:
      pv: nsu=urn:plant;s=TIC101.PV
      sp: nsu=urn:plant;s=TIC101.SP
      op: nsu=urn:plant;s=TIC101.OP
      mode: nsu=urn:plant;s=TIC101.Mode
      gain: nsu=urn:plant;s=TIC101.Gain
      integral: nsu=urn:plant;s=TIC101.Ti
      derivative: nsu=urn:plant;s=TIC101.Td
    pv_range: [0, 200]
    limits: {pv: [60, 140], op: [10, 90]}
    test: {kind: setpoint_step, step: 3, sample_period: 1s, timeout: 1h}
    write: approve
    schedule: "0 2 * * sun"
    timezone: Europe/Berlin
    windows: ["22:00-06:00"]
    retune: {on_drift: true}

  # Without `test:` a loop is only watched.
  FIC-102:
    tags:
      pv: nsu=urn:plant;s=FIC102.PV
      sp: nsu=urn:plant;s=FIC102.SP
      op: nsu=urn:plant;s=FIC102.OP
      mode: nsu=urn:plant;s=FIC102.Mode
      gain: nsu=urn:plant;s=FIC102.Gain
      integral: nsu=urn:plant;s=FIC102.Ti
      derivative: nsu=urn:plant;s=FIC102.Td
    pv_range: [0, 200]
