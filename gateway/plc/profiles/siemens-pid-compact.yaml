title: Siemens PID_Compact V2
members:
  pv: ScaledInput
  sp: Setpoint
  op: Output
  manual_op: ManualValue
  mode: State
  mode_request: Mode
  mode_trigger: ModeActivate
  gain: Retain.CtrlParams.Gain
  integral: Retain.CtrlParams.Ti
  derivative: Retain.CtrlParams.Td
  staged_gain: CtrlParamsBackUp.Gain
  staged_integral: CtrlParamsBackUp.Ti
  staged_derivative: CtrlParamsBackUp.Td
  load: LoadBackUp
  aux_filter: Retain.CtrlParams.TdFiltRatio
  aux_p_weight: Retain.CtrlParams.PWeighting
  aux_d_weight: Retain.CtrlParams.DWeighting
  aux_cycle: Retain.CtrlParams.Cycle
  aux_staged_filter: CtrlParamsBackUp.TdFiltRatio
  aux_staged_p_weight: CtrlParamsBackUp.PWeighting
  aux_staged_d_weight: CtrlParamsBackUp.DWeighting
  aux_staged_cycle: CtrlParamsBackUp.Cycle
  aux_invert: Config.InvertControl
  aux_manual_enable: ManualEnable
pv_range_members: [Config.InputLowerLimit, Config.InputUpperLimit]
fixed_op_range: [0, 100]
block:
  form: ideal
  proportional: gain
  basis: engineering
  integral: time
  time_unit: s
  action: {tag: aux_invert, when: {false: reverse, true: direct}}
  modes: {auto: 3, manual: 4}
  scan: {tag: aux_cycle}
  filter_ratio: {tag: aux_filter}
  setpoint_weight: {tag: aux_p_weight}
  derivative_weight: {tag: aux_d_weight}
  integral_off_bumps: true
  also_staged:
    aux_staged_filter: aux_filter
    aux_staged_p_weight: aux_p_weight
    aux_staged_d_weight: aux_d_weight
    aux_staged_cycle: aux_cycle
  require:
    aux_manual_enable: {equals: false, otherwise: ManualEnable holds the block in manual}
documented:
  - The parameters and their units; Ti = 0 and Td = 0 switch a term off.
  - While the block runs, gains go in through CtrlParamsBackUp and LoadBackUp, which replaces the set saved there.
  - Mode is taken on a rising edge of ModeActivate, and State reports it.
assumed:
  - Gain is percent of output for each PV unit (from third parties).
  - The program does not write Setpoint, Mode, ModeActivate or ManualValue.
  - V3 also loads DeadZone; add it to `also_staged`.
