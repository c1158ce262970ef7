state_dir: /var/lib/autotuner/state
http:
  listen: 0.0.0.0:9740  # for the probe and for Prometheus
  users:
    prometheus: {password_file: /run/secrets/autotuner/prometheus, role: viewer}

servers:
  boiler:
    url: opc.tcp://boiler.example:4840
    username: tuner
    password_file: /run/secrets/autotuner/boiler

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
