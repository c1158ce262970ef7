title: B&R MTBasicsPID
members:
  pv: ActValue
  sp: SetValue
  op: Out
  manual_op: TrackingValue
  mode: TrackingActive
  mode_request: EnableTracking
  gain: PIDParameters.Gain
  integral: PIDParameters.IntegrationTime
  derivative: PIDParameters.DerivativeTime
  load: Update
  loaded: UpdateDone
  aux_filter: PIDParameters.FilterTime
  aux_invert: Invert
  aux_enable: Enable
  aux_hold: HoldOut
op_range_members: [MinOut, MaxOut]
block:
  form: ideal
  proportional: gain
  basis: engineering
  integral: time
  time_unit: s
  action: {tag: aux_invert, when: {false: reverse, true: direct}}
  modes: {auto: false, manual: true}
  filter_time: {tag: aux_filter}
  derivative_weight: 1
  require:
    aux_enable: {equals: true, otherwise: the block is not enabled}
    aux_hold: {equals: false, otherwise: HoldOut freezes the block}
documented:
  - The pins and their units. Parameters apply on a rising edge of Update, and UpdateDone acknowledges.
assumed:
  - The ideal form with the derivative on the error, IntegrationTime = 0 as off, and tracking as the manual mode.
  - UpdateDone stays on until Update is lowered.
  - The inputs hold what the block runs; an edit that nobody has applied goes live with the first new gain.
