title: CODESYS Util PID
members:
  pv: ACTUAL
  sp: SET_POINT
  op: Y
  manual_op: Y_MANUAL
  mode: MANUAL
  gain: KP
  integral: TN
  derivative: TV
  aux_reset: RESET
op_range_members: [Y_MIN, Y_MAX]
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
  takes_gains: on_leaving_manual
  require:
    aux_reset: {equals: false, otherwise: RESET holds the output at Y_OFFSET}
documented:
  - The pins, with TN and TV in seconds.
  - Parameters are taken over only at a start, a reset or a change of mode.
assumed:
  - The ideal form, an unfiltered derivative on the error, TN = 0 as off, and a negative KP to reverse.
  - The return to automatic is smooth. Weidmueller's block with the same pins clears its integrator, so try it first.
