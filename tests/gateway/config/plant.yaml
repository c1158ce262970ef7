state_dir: state                    # relative to this file
http:
  listen: 127.0.0.1:9740
servers:
  boiler:
    url: opc.tcp://plc.example:4840
    security: none
loops:
  TIC-101:
    server: boiler
    tags:
      pv: nsu=urn:plant;s=TIC101.PV
      sp: nsu=urn:plant;s=TIC101.SP
      op: nsu=urn:plant;s=TIC101.OP # also written in manual
      mode: nsu=urn:plant;s=TIC101.Mode
      gain: nsu=urn:plant;s=TIC101.Gain
      integral: nsu=urn:plant;s=TIC101.Ti
      derivative: nsu=urn:plant;s=TIC101.Td
    block:
      form: ideal
      proportional: gain
      basis: engineering
      integral: time
      time_unit: s
      action: reverse
      modes: {auto: 1, manual: 0}
      scan: 100ms
      filter_n: 10
    pv_range: [0, 200]
    op_range: [0, 100]
    limits: {pv: [60, 140], op: [10, 90]}
    test:
      kind: output_step
      step: 5
      sample_period: 250ms
      timeout: 30min
    tuning: {controller: pi}
    write: approve
    schedule: "0 2 * * sun"
