"""Every sentence that the mathematics says. A member's name is the code that programs go by."""

from tuning_core.messages import Wording

_GAINS = "kp {kp:.4g}, ki {ki:.4g}, kd {kd:.4g}"
_ON_PLAUSIBLE = "on a model that the data cannot rule out"
_SLOWED = "It is slowed, as if for {extra_delay:.3g} s more dead time, to keep"
_NO_GUARANTEE = "The modulus optimum does not guarantee Ms ≤ 2 here:"
_LEAST_IAE = "The least IAE after a {step} step with Ms ≤ {ms:g}"
_NOT_SETTLED = "The PV had not settled when the record ended"


class GateReason(Wording):
    """Why the gate refuses gains."""

    GAINS_NOT_FINITE = f"the gains are not all finite: {_GAINS}"
    GAINS_ALL_ZERO = "the gains are all zero"
    GAINS_DIFFER_IN_SIGN = f"the gains differ in sign: {_GAINS}"
    GAINS_OPPOSE_PROCESS = f"the gains ({_GAINS}) oppose the process gain of {{gain:.4g}}"
    SERIES_BLOCK_CANNOT_HOLD = f"a series block needs Ti ≥ 4 Td, so it cannot hold {_GAINS}"
    OP_NOISE_TOO_HIGH = (
        "PV noise would move OP by {value:.3g} (standard deviation), above the limit of {limit:.3g}"
    )

    AMPLIFIES_CYCLE = (
        "the loop would make the periodic load of {period:.3g} s {value:.3g} times as large, "
        "above the limit of {limit:.3g}"
    )

    LOAD_GOES_TOO_FAR = (
        "a load step of {load:.3g} would take PV {value:.3g} from SP, where it has room for "
        "{limit:.3g}"
    )

    UNSTABLE = "the closed loop is unstable"
    MS_TOO_HIGH = "Ms is {value:.3g}, above the limit of {limit:g}"
    GAIN_MARGIN_TOO_LOW = "the gain margin is {value:.3g}, below the limit of {limit:g}"
    DOWNWARD_MARGIN_TOO_LOW = (
        "the margin for a fall in gain is {value:.3g}, below the limit of {limit:g}"
    )
    PHASE_MARGIN_TOO_LOW = "the phase margin is {value:.3g}°, below the limit of {limit:g}°"

    UNSTABLE_AT_THIS_SCAN = "as the block runs it, every {scan:g} s, the loop is unstable"
    SAMPLED_MS_TOO_HIGH = (
        "as the block runs it, every {scan:g} s, the loop has an Ms of {value:.3g}, above the "
        "limit of {limit:g}"
    )

    WORST_UNSTABLE = f"the closed loop is unstable {_ON_PLAUSIBLE}"
    WORST_MS_TOO_HIGH = f"Ms is {{value:.3g}} {_ON_PLAUSIBLE}, above the limit of {{limit:g}}"
    WORST_GAIN_MARGIN_TOO_LOW = (
        f"the gain margin is {{value:.3g}} {_ON_PLAUSIBLE}, below the limit of {{limit:g}}"
    )
    WORST_DOWNWARD_MARGIN_TOO_LOW = (
        f"the margin for a fall in gain is {{value:.3g}} {_ON_PLAUSIBLE}, "
        "below the limit of {limit:g}"
    )
    WORST_PHASE_MARGIN_TOO_LOW = (
        f"the phase margin is {{value:.3g}}° {_ON_PLAUSIBLE}, below the limit of {{limit:g}}°"
    )
    FAILS_AT_ANOTHER_DUTY = "at another duty {fault}"


class UnitReason(Wording):
    """Why a unit's gate refuses gains."""

    UNIT_UNSTABLE = "the loops together would be unstable"
    UNIT_UNSTABLE_WITH_MANUAL = "the other loops would be unstable with {manual} in manual"
    UNIT_MS_TOO_HIGH = (
        "with its neighbours closed, the Ms of {loop} would go from {before:.3g} to {value:.3g}, "
        "above the limit of {limit:g}"
    )


class UnitFinding(Wording):
    """What the tests show about loops that move each other."""

    INTERACTION = (
        "This loop and {others} move each other: its relative gain is {relative_gain:.3g}, where 1 "
        "would be none. Its gains must suit them too. {advice}"
    )
    MISPAIRED = (
        "The process gain changes sign when {others} is closed: the relative gain is "
        "{relative_gain:.3g}. No gains can make these loops work together. {advice}"
    )
    SLAVE_OF = (
        "This loop is part of the process that {master} controls, so its gains must keep the "
        "margins of {master} too."
    )
    NO_BETTER_PAIRING = "No other pairing is clearly better."
    BETTER_PAIRING = "A better pairing is to control {swaps}."
    PAIR = "the PV of {pv} with the valve of {op}"


class DesignNote(Wording):
    """What a method chose, and why."""

    CHOSE_SUMMED_LAGS = "auto chose the modulus-optimum {controller} with the small lags summed."
    CHOSE_WHOLE_MODEL = "auto chose the modulus-optimum {controller} {aim} on the whole model."
    CHOSE_CANCELLATION = (
        "auto chose the modulus-optimum {controller} {aim} that cancels the main lag, "
        "which suits this model better."
    )
    CHOSE_WHOLE_MODEL_WITHOUT_DERIVATIVE = (
        "auto chose the modulus-optimum {controller} {aim} (a derivative does not pay within "
        "these limits) on the whole model."
    )
    CHOSE_CANCELLATION_WITHOUT_DERIVATIVE = (
        "auto chose the modulus-optimum {controller} {aim} (a derivative does not pay within "
        "these limits) that cancels the main lag, which suits this model better."
    )
    SLOWED_FOR_MARGINS = f"{_SLOWED} the margins."
    SLOWED_FOR_UNCERTAINTY = f"{_SLOWED} the margins over the model's uncertainty."
    SLOWED_FOR_SCAN = f"{_SLOWED} the margins at the block's scan."
    SLOWED_FOR_OP_NOISE = f"{_SLOWED} the limit on OP noise."
    SLOWED_FOR_CYCLE = f"{_SLOWED} the periodic load from being amplified."
    KP_RAISED_FOR_TI = "kp was raised to give a Ti of {ti:.3g} s, which a block can run."
    FOR_STEEPEST_DUTY = (
        "The gains are for the duty at which the loop is nearest to instability, where the process "
        "has {ratio:.2g} times its gain here."
    )
    SLOWING_FAILED = "No amount of slowing passes the gate."
    DEAD_TIME_ASSUMED = (
        "Nothing limits the gain, so the design assumes a dead time of {delay:.3g} s."
    )
    LEAST_IAE = f"{_LEAST_IAE}."
    LEAST_IAE_OVER_UNCERTAINTY = f"{_LEAST_IAE} on every plausible model."
    FOR_UNSTABLE_PROCESS = (
        "The process is unstable, so too little gain is as bad as too much. These gains have the "
        "least IAE of those that keep both gain margins and Ms ≤ {ms:.3g}."
    )
    SMOOTHEST_OP = (
        "The calmest PI that does not ring, and absorbs a load step of {load:.3g} in OP. That "
        "takes PV up to {deviation:.3g} from SP, where it has room for {limit:.3g}."
    )
    NO_ROOM_TO_AVERAGE = (
        "No calm gains pass the gate with a load step of {load:.3g}, so these are tight ones. "
        "Check the load step, and give PV more room if it can have it."
    )
    FROM_ULTIMATE_POINT = (
        "The model is assumed: an ultimate gain and period fit many. The margins hold on {count} "
        "that share them, with one to three lags and a process gain of {gains}."
    )
    ASSUMED_TO_SETTLE = (
        "The process is taken to settle: give `--integrating` if it ramps. With `--gain` the "
        "design can be tighter."
    )
    RUNAWAY_TOO_QUICK = (
        "No gains pass the gate: a deviation grows e-fold in {runaway:.3g} s, and the dead time "
        "and lags take {time:.3g} s. These are the gains that come nearest."
    )
    SEARCH_FAILED = "The search found no better gains."
    DERIVATIVE_CORRECTED = "The {correction} correction keeps {share:.0%} of the derivative gain."
    DERIVATIVE_LOWERED_FOR_SERIES = (
        "The derivative gain is lowered until a series block can hold the gains."
    )
    LOAD_COMPENSATED = (
        "Load compensation raises the integral gain {factor:.3g} times, and Ms from {ms:.3g}."
    )
    NO_MARGIN_FOR_COMPENSATION = "No margin is left for load compensation."
    REDUCED_TO_DELAY = "The rule saw the model reduced by the half rule: delay {delay:.4g} s."
    REDUCED_TO_ONE_LAG = (
        "The rule saw the model reduced by the half rule: lag {lags[0]:.4g} s, delay {delay:.4g} s."
    )
    REDUCED_TO_TWO_LAGS = (
        "The rule saw the model reduced by the half rule: lag {lags[0]:.4g} s, "
        "lag {lags[1]:.4g} s, delay {delay:.4g} s."
    )
    NO_SECOND_LAG = "SIMC's derivative cancels a second lag, and this model has none."
    CLOSED_LOOP_TIME = "λ is {time:.4g} s."


class SetpointNote(Wording):
    """What to do about the overshoot after a setpoint step."""

    OVERSHOOTS = (
        "A setpoint step overshoots by {overshoot:.0%}, and settles in {settling_time:g} s. If "
        "that matters, {cures}. Margins and load response stay the same. This is never written."
    )
    WEIGHT = "set the block's setpoint weight to {value:g} ({overshoot:.0%}, {settling_time:g} s)"
    FILTER = "pass SP through a lag of {value:g} s ({overshoot:.0%}, {settling_time:g} s)"


GOAL_AS_AIM = {"disturbance": "compensated for loads", "tracking": "for tracking"}
GOAL_AS_STEP = {"disturbance": "load", "tracking": "setpoint"}


class DesignWarning(Wording):
    """Where a method's result needs care."""

    NO_LEAD_LAG_WITH_ZERO = "No lead-lag is offered for a model that has a zero."
    LEAD_LAG_IS_ADVICE = (
        "The lead-lag is advice only: a PID block has no place for it, so it is never written. "
        "The gains and the verdict are for the PID alone."
    )
    SMALL_LAGS_SUMMED = (
        "The paper has no dead time and one small lag, so these are summed to {time:.4g} s."
    )
    SCAN_IS_SLOW = "The scan of {scan:g} s is over a third of the lag of {lag:g} s."
    NO_GUARANTEE_WITH_PAIR = f"{_NO_GUARANTEE} a pair has α = {{alpha:g}}, above {{limit:g}}."
    NO_GUARANTEE_WITH_ZERO = f"{_NO_GUARANTEE} the model has a zero."


class DesignRefusal(Wording):
    """The causes of a `DesignError`."""

    CONTROLLER_NOT_OFFERED = "this method gives {offered}, not {controller}"
    CONTROLLER_NOT_FOR_INTEGRATOR = (
        "this method gives an integrating process P or PD, not {controller}"
    )
    CONTROLLER_NOT_FOR_LAGS = "this method gives lags I, PI or PID, not {controller}"
    INTEGRATOR_NOT_COVERED = "this method does not cover integrating processes; use auto or simc"
    REAL_LAGS_ONLY = "this method takes real lags only, without a zero or a damped pair"
    TOO_FEW_LAGS = (
        "{controller} by this method needs {needed} lags, of which the smallest may be a dead time"
    )
    SCAN_TOO_SLOW = "the scan of {scan:g} s must be under twice the lag of {lag:g} s"
    NO_TIME_SCALE = "the model has no lag, dead time or scan, so nothing sets a speed"
    NEEDS_CLOSED_LOOP_TIME = "this model suggests no speed; give a closed-loop time"
    NEEDS_DEAD_TIME = "without dead time this method's gain is infinite; use auto"
    OPTIMUM_INFINITE = "on this model the modulus optimum is infinite; use auto"
    PI_OPTIMUM_INFINITE = "on one lag without dead time the modulus optimum is infinite; use auto"
    PID_OPTIMUM_INFINITE = "without dead time or a third lag the PID optimum is infinite; use auto"
    NEEDS_REQUEST = "this method needs a crossover and a phase margin"
    REQUEST_INFEASIBLE = (
        "a PI cannot give a phase margin of {phase_margin:g}° at {crossover:g} rad/s: the feasible "
        "margins there are {margins}, and the feasible crossovers for {phase_margin:g}° are "
        "{crossovers}"
    )
    NEEDS_PROPORTIONAL_TERM = "the ideal and series forms need kp ≠ 0"
    NO_SERIES_FORM = "the series form needs Ti ≥ 4 Td, but Ti is {ti:.4g} s and Td is {td:.4g} s"
    UNSTABLE_CANNOT_AVERAGE = "an unstable process needs tight control; use another goal"
    UNSTABLE_HAS_NO_RESPONSE = "an unstable loop has no response to predict"


class FitWarning(Wording):
    """Where a fitted model needs care."""

    SPIKES_IGNORED = "Ignored {count} spike(s) in the PV."
    DROPOUTS_IGNORED = "Ignored {count} reading(s) in which the PV dropped out or gave a code."
    STUCK_IGNORED = (
        "Ignored {count} reading(s) in which the sensor was at its limit or frozen, first at "
        "{value:.6g} from {time:.6g} s."
    )
    PART_USED = (
        "Only the rows from {start:.6g} s to {end:.6g} s are fitted. In the rest, the PV leaves "
        "the course that they show: a disturbance, a sensor's fault or another duty."
    )
    ROUGH_FIT = (
        "The fit is rough: beyond its noise, the PV strays from the model by {share:.0%} of the "
        "response. Look at the plot before trusting it."
    )
    ANSWERS_IN_THE_SAME_ROW = (
        "The PV answers in the very row in which OP moves, so each OP is taken to have acted "
        "since the row before. The sampling is too slow to show the dead time."
    )
    CUT_AT_OUTAGE = (
        "The record breaks off for {length:.4g} s, so only the side of that gap where OP moves "
        "most is fitted."
    )
    UP_AND_DOWN_DISAGREE = (
        "Steps up and down disagree: going down, the gain is {gain_ratio:.2f} times and the "
        "lags are {lag_ratio:.2f} times those going up. That suggests non-linearity or "
        "backlash. The model is the worse direction, and the gains hold for both."
    )
    UPSET_ALLOWED_FOR = "A disturbance struck near {time:.4g} s, and is allowed for."
    UNSETTLED_AS_INTEGRATING = f"{_NOT_SETTLED}, so it is modelled as integrating."
    UNSETTLED_EXTRAPOLATED = f"{_NOT_SETTLED}: gain and lag are extrapolated."
    GAIN_POORLY_KNOWN = "The gain is poorly known: its size is between {low:.3g} and {high:.3g}."


class FitRefusal(Wording):
    """The causes of an `IdentificationError`."""

    TOO_FEW_SAMPLES = "the trend has {count} usable samples, and a fit needs {needed}"
    BROKEN_SIGNAL = "the PV signal is broken: {share:.0%} of its samples are spikes"
    OP_NEVER_MOVES = "OP never moves, so the trend holds no test"
    NO_RESPONSE = "the PV did not respond to OP by more than its noise"
    RESPONSE_NOT_RECORDED = "the PV has no readings from the time in which it answered OP"
    LOST_IN_WANDERING = "the PV's response cannot be told from its own wandering"
    EXPLAINS_TOO_LITTLE = (
        "the best model explains only {explained:.0%} of the PV's movement; the rest "
        "is noise, disturbance or non-linearity"
    )
    ONLY_A_WAVE = (
        "OP is one steady wave from the first row on, and many models follow that alike. Step "
        "OP, or begin the log while it is at rest"
    )
    STEPS_DISAGREE = (
        "no model follows how far the PV moved after each step of OP; a disturbance or "
        "non-linearity is as large as the response"
    )
    SAMPLED_TOO_SLOWLY = (
        "the loop is too fast for its sampling: it responds in about {total_time:.2g} s "
        "and is sampled every {period:.3g} s. Sample at least ten times in a response"
    )
    UNIT_NOT_RECORDED = "not every test recorded every loop, as a group in common would"
    UNIT_EXPLAINS_TOO_LITTLE = "a model of the unit explains only {share:.0%} of how {loop} moved"
    UNIT_MODEL_UNSTABLE = "a model of the unit is unstable under the gains that it runs with"
    DIRECTION_UNKNOWN = (
        "the record is too short or too disturbed to show which way the PV goes in the end"
    )
    FEEDBACK_DATA = (
        "OP only follows the PV: this is feedback data with no outside excitation, and a fit "
        "would find the controller and not the process. Step OP in manual, or move the SP "
        "and include it in the trend"
    )


FEEDBACK_HINT = (
    "OP moves at nearly every sample and no SP move is seen, so this looks like feedback "
    "data with no outside excitation"
)


class Disagreement(Wording):
    """How a loop with new gains departs from its prediction."""

    OVERSHOT = "it overshot by {overshoot:.0%}, where {predicted:.0%} was predicted"
    OFF_PREDICTION = "the response is off its prediction by {misfit:.0%} of the step"
    ERROR_GREW = "the error grew from {first:.3g} to {last:.3g}"
    OSCILLATES = "the loop oscillates, by {amplitude:.3g} either way"


class Finding(Wording):
    """What a trend shows about the plant."""

    NONLINEAR = (
        "The process gain changes with {signal}: it is {gain_at_low:.3g} at {low:.4g} and "
        "{gain_at_high:.3g} at {high:.4g}. One set of gains must suit the steepest duty, and is "
        "slow at the others. A characteriser or a gain schedule would serve them all."
    )
    STICTION = (
        "The valve sticks: OP must travel {size:.2g} % to turn it round, and it then jumps by "
        "{slip:.2g} %. {advice}"
    )
    BACKLASH = "The valve has slack: it loses {size:.2g} % of OP on each reversal. {advice}"
    RATE_LIMITED = (
        "The actuator moves at {rate:.2g} of OP a second at most, so large moves arrive late. The "
        "gains allow for that. Only a faster actuator would shorten a large upset."
    )
    SAMPLED_PV = (
        "The PV is held for {period:.4g} s between updates, as an analyser's is. Half of that is "
        "counted as dead time. Only more frequent updates would allow faster gains."
    )
    PERIODIC_DISTURBANCE = (
        "A cycle of {period:.3g} s moves PV by {amplitude:.3g} either way, whatever OP does. It "
        "comes from outside this loop: look upstream for a loop or a machine with that period."
    )
    UNSTABLE_PROCESS = (
        "The process is unstable: in manual, a deviation doubles every {doubling_time:.3g} s. "
        "Never leave it in manual, and test it with `kind: setpoint_step` or `kind: relay`."
    )


class HuntingFinding(Wording):
    """The words of `periodic_disturbance` and `stiction` for a loop that only cycles."""

    IS_DRIVEN = (
        "A steady sine of {period:.3g} s moves PV by {amplitude:.3g} either way. It most likely "
        "comes from outside this loop: look upstream for a loop or a machine with that period."
    )
    HUNTS = (
        "The loop hunts every {period:.3g} s, in the shape that a sticking valve gives. OP must "
        "travel about {size:.2g} % to turn it round. {advice}"
    )


class ValveAdvice(Wording):
    """What to do about friction."""

    TUNE = "That is slight, and the loop can be tuned."
    REPAIR = (
        "No gains can mend that, and more integral action makes the loop hunt faster. Have "
        "maintenance look at the packing, the linkage and the positioner."
    )
