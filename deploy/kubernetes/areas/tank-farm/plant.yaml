state_dir: /var/lib/autotuner/state
http:
  listen: 0.0.0.0:9740  # for the probe and for Prometheus
  users:
    prometheus: {password_file: /run/secrets/autotuner/prometheus, role: viewer}

servers:
  tanks:
    url: opc.tcp://tanks.example:4840
    username: tuner
    password_file: /run/secrets/autotuner/tanks

defaults:
  server: tanks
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
  FIC-201:
    tags:
      pv: nsu=urn:plant;s=FIC201.PV
      sp: nsu=urn:plant;s=FIC201.SP
      op: nsu=urn:plant;s=FIC201.OP
      mode: nsu=urn:plant;s=FIC201.Mode
      gain: nsu=urn:plant;s=FIC201.Gain
      integral: nsu=urn:plant;s=FIC201.Ti
      derivative: nsu=urn:plant;s=FIC201.Td
    pv_range: [0, 200]
