title: The simulator's plain block
members:
  pv: PV
  sp: SP
  op: OP
  mode: Mode
  gain: Gain
  integral: Ti
  derivative: Td
  aux_form: Form
  aux_proportional: Proportional
  aux_basis: Basis
  aux_integral: Integral
  aux_time_unit: TimeUnit
  aux_action: Action
  aux_scan: Scan
  aux_pv_low: PVLow
  aux_pv_high: PVHigh
  aux_op_low: OPLow
  aux_op_high: OPHigh
pv_range_members: [PVLow, PVHigh]
op_range_members: [OPLow, OPHigh]
block:
  form: {tag: aux_form}
  proportional: {tag: aux_proportional}
  basis: {tag: aux_basis}
  integral: {tag: aux_integral}
  time_unit: {tag: aux_time_unit}
  action: {tag: aux_action}
  scan: {tag: aux_scan}
  pv_low: {tag: aux_pv_low}
  pv_high: {tag: aux_pv_high}
  op_low: {tag: aux_op_low}
  op_high: {tag: aux_op_high}
  modes: {auto: 1, manual: 0}
documented:
  - The block publishes its own conventions.
assumed:
  - The simulated loop keeps its default modes and derivative filter.
