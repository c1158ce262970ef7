title: OSCAT CTRL_PID
members:
  pv: ACT
  sp: SET
  op: Y
  manual_op: M_I
  mode: MAN
  gain: KP
  integral: TN
  derivative: TV
  aux_offset: OFS
op_range_members: [LL, LH]
block:
  form: ideal
  proportional: gain
  basis: engineering
  integral: time
  time_unit: s
  action: signed
  modes: {auto: false, manual: true}
  filter_n: 0
  derivative_weight: 1
  manual_offset: {tag: aux_offset}
  return_to_auto: bumps
documented:
  - The ideal form in seconds, an unfiltered derivative on the error, TN = 0 as off, and a signed KP (from the source).
  - In manual Y is M_I + OFS, and the integrator runs on.
assumed:
  - The dead zone SUP is small beside the step.
