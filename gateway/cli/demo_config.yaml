# Tunes the demo plant that `autotuner simulate` serves.
servers:
  plant:
    url: opc.tcp://127.0.0.1:4840
    security: none
    max_tests: 5

defaults:
  server: plant
  block: {modes: {auto: 1, manual: 0}, scan: 20ms}
  op_range: [0, 100]
  test: {step: 5, sample_period: 40ms, timeout: 1min}
  write: auto

loops:
  TIC-101:  # lag-dominant
    tags:
      pv: nsu=urn:plant;s=TIC101.PV
      sp: nsu=urn:plant;s=TIC101.SP
      op: nsu=urn:plant;s=TIC101.OP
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
    pv_range: [0, 200]
    pv_unit: °C
    limits: {pv: [60, 140]}

  FIC-201:  # dead-time-dominant
    tags:
      pv: nsu=urn:plant;s=FIC201.PV
      sp: nsu=urn:plant;s=FIC201.SP
      op: nsu=urn:plant;s=FIC201.OP
      mode: nsu=urn:plant;s=FIC201.Mode
      gain: nsu=urn:plant;s=FIC201.Gain
      integral: nsu=urn:plant;s=FIC201.Ti
      derivative: nsu=urn:plant;s=FIC201.Td
    block:
      form: series
      proportional: band
      basis: percent_of_span
      integral: time
      time_unit: min
      action: reverse
    pv_range: [0, 100]
    pv_unit: m³/h
    limits: {pv: [25, 75]}

  PIC-301:  # negative gain
    tags:
      pv: nsu=urn:plant;s=PIC301.PV
      sp: nsu=urn:plant;s=PIC301.SP
      op: nsu=urn:plant;s=PIC301.OP
      mode: nsu=urn:plant;s=PIC301.Mode
      gain: nsu=urn:plant;s=PIC301.Gain
      integral: nsu=urn:plant;s=PIC301.Ti
      derivative: nsu=urn:plant;s=PIC301.Td
    block:
      form: parallel
      proportional: gain
      basis: engineering
      integral: rate
      time_unit: min
      action: direct
    pv_range: [0, 10]
    pv_unit: bar
    limits: {pv: [3, 7]}

  TIC-401:  # the top of a column, by its reflux
    groups: column
    tags:
      pv: nsu=urn:plant;s=TIC401.PV
      sp: nsu=urn:plant;s=TIC401.SP
      op: nsu=urn:plant;s=TIC401.OP
      mode: nsu=urn:plant;s=TIC401.Mode
      gain: nsu=urn:plant;s=TIC401.Gain
      integral: nsu=urn:plant;s=TIC401.Ti
      derivative: nsu=urn:plant;s=TIC401.Td
    block:
      form: ideal
      proportional: gain
      basis: engineering
      integral: time
      time_unit: s
      action: direct
    pv_range: [0, 150]
    pv_unit: °C
    limits: {pv: [45, 85]}

  TIC-402:  # its bottom, by the steam
    groups: column
    tags:
      pv: nsu=urn:plant;s=TIC402.PV
      sp: nsu=urn:plant;s=TIC402.SP
      op: nsu=urn:plant;s=TIC402.OP
      mode: nsu=urn:plant;s=TIC402.Mode
      gain: nsu=urn:plant;s=TIC402.Gain
      integral: nsu=urn:plant;s=TIC402.Ti
      derivative: nsu=urn:plant;s=TIC402.Td
    block:
      form: ideal
      proportional: gain
      basis: engineering
      integral: time
      time_unit: s
      action: reverse
    pv_range: [0, 150]
    pv_unit: °C
    limits: {pv: [75, 115]}

  FIC-501:  # its valve sticks
    tags:
      pv: nsu=urn:plant;s=FIC501.PV
      sp: nsu=urn:plant;s=FIC501.SP
      op: nsu=urn:plant;s=FIC501.OP
      mode: nsu=urn:plant;s=FIC501.Mode
      gain: nsu=urn:plant;s=FIC501.Gain
      integral: nsu=urn:plant;s=FIC501.Ti
      derivative: nsu=urn:plant;s=FIC501.Td
    block:
      form: ideal
      proportional: gain
      basis: engineering
      integral: time
      time_unit: s
      action: reverse
    pv_range: [0, 100]
    pv_unit: m³/h
    limits: {pv: [25, 75]}
