"""Everything that a run says. A member's name, in lower case, is its code in the JSON."""

from tuning_core.messages import Wording


class Unfit(Wording):
    """Why a run does not begin."""

    NO_TEST = "This loop has no `test:`, so it is only monitored."
    WRITE_NEVER = "The loop has `write: never`."
    BAD_TAGS = "{problems}"
    NO_LINK = "{error}"
    UNREADABLE = "{faults}"
    BLOCK_NOT_READY = "{objections}"
    GAINS_MEAN_NOTHING = "Cannot tune this loop: {error}. Check `block:` and the tags."
    UNKNOWN_MODE = "The block is in neither of the modes under `block.modes`."
    IN_MANUAL = "The loop is in manual, and someone may have a reason for that."
    NEEDS_AUTOMATIC = "A setpoint test needs the loop in automatic, and it is in manual."
    IN_CASCADE = "The loop is in cascade, so its SP cannot be moved. Use an `output_step`."
    TRIGGER_IN_USE = "The {role} tag is set: someone else is using it, or left it so."
    NEEDS_FILTER_TIME = "The block needs a filter time for its derivative. Set one, or tune a PI."
    KEEPS_INTEGRAL = (
        "An integral of 0 is not known to be safe in this block (`block.keep_integral`). "
        "Tune a PI or a PID."
    )
    NEAR_LIMITS = "The loop stands too close to its limits to be stepped."
    NO_ROOM_FOR_RELAY = (
        "A relay needs room on both sides, and OP or PV stands too close to a limit. "
        "Use `kind: output_step`, which can keep to one side."
    )
    RUNS_AWAY = (
        "PV was running away in manual, so the loop was handed back. "
        "Test it with `kind: setpoint_step`, which leaves it in automatic."
    )
    NO_MODEL = "The loop's test gave no model."
    NEIGHBOUR_UNREADABLE = "Its gains depend on those of {other}, which cannot be read. {error}"
    PROPOSAL_LAPSED = "The proposal has lapsed: the block's gains are {held}, no longer {expected}."
    TUNED_SINCE = (
        "Someone has tuned the loop since: the block's gains are {held}, no longer {expected}."
    )


class Trip(Wording):
    """What a guard saw."""

    OUTSIDE_LIMITS = "{signal} is {value:.5g}, outside its limits [{low:g}, {high:g}]."
    PV_OUTSIDE_LIMITS = "PV reached {pv:.5g}, outside its limits [{low:g}, {high:g}]."
    PV_HEADING_PAST_LIMITS = (
        "PV is at {pv:.5g} and heading for {ahead:.5g}, past its limits [{low:g}, {high:g}]."
    )
    HEADING_PAST_LIMITS = (
        "{signal} is at {value:.5g} and heading for {ahead:.5g}, "
        "past its limits [{low:g}, {high:g}]."
    )
    NO_ROOM_FOR_TEST = (
        "{signal} has gone to {value:.5g}, most of the way to its limits [{low:g}, {high:g}], "
        "although the moves were made smaller."
    )
    PV_DRIFTS = "PV has gone on to {pv:.5g} against OP, most of the way to a limit."
    PV_TOO_FAST = "PV moves at {rate:.3g}/s, above the limit of {limit:g}/s."
    PV_FROZEN = (
        "PV is frozen: it has read exactly {pv:.6g} for {seconds:.3g} s. "
        "The sensor, the server's cache or the PLC program may have stopped."
    )
    PV_NEVER_CHANGED = "PV is frozen: it has not changed at all through three moves."
    OP_SATURATED = "OP is saturated at {op:.4g}; its limits are [{low:g}, {high:g}]."
    PERMISSIVE_OFF = "The permissive is off."
    PROGRAM_STOPPED = "The PLC program has stopped: its running tag stays at {value:g}."
    SERVER_RESTARTED = "The PLC's server restarted, as it does after a download."
    LINK_LOST = "No good reading came for {seconds:g} s. The link was lost. {error}"
    NOT_LIVE = "The readings no longer show the process. {faults}"
    BAD_READINGS = "No good reading came for {seconds:g} s. {faults}"
    OPERATOR_TOOK_OVER = "Someone else set {changes}, so the run gave way to the operator."
    TIMED_OUT = "The test timed out after {seconds:.4g} s: {progress}."
    GAVE_UP = "The test gave up after {seconds:.4g} s: {progress}."
    COMPUTATION_TIMED_OUT = "{error}"


class Progress(Wording):
    """How far a test has got, for the case that it times out."""

    BARELY_BEGUN = "it had barely begun"
    NO_RESPONSE = "the PV did not respond to OP by more than its noise"
    SHAPE_UNSEEN = "the response had not yet shown its shape"
    NEVER_CROSSED = (
        "PV stayed at {pv:.5g} and did not cross {target:.5g}, with OP as far as it may go, at "
        "{op:.4g}. The load has changed, or `test.step` is too small"
    )
    GAINS_UNCERTAIN = "the gains were not yet well enough known"


class WriteFault(Wording):
    """Why a write was not made, or does not count."""

    WRITE_NOT_ALLOWED = "The config does not allow writing {name}."
    WRITE_OUTSIDE_LIMITS = "{name} = {value:g} is outside [{low:g}, {high:g}]."
    WRITE_REFUSED = "The PLC refused the write to {name}. {error}"
    HEARTBEAT_REFUSED = "The PLC refused the heartbeat. {error}"
    WRITE_UNCONFIRMED = (
        "{name} was set to {sent} but reads {shown}. "
        "The PLC program may limit or overwrite that tag."
    )
    WRITE_OVERWRITTEN = "A write to {tags} did not hold. The PLC program may overwrite it."
    TAG_UNREADABLE = "The {role} tag cannot be read."
    TAG_FAULTY = "The {role} tag {fault}."
    SETTING_CHANGED = "Someone else changed {name}."
    LOOP_CHANGED = "Someone else has just changed the loop."
    NOT_ACKNOWLEDGED = "The block did not acknowledge the gains."
    MANUAL_WOULD_BUMP = "The manual output did not take the value {op:g}, so manual would bump."
    GAINS_READ_BACK_WRONG = "The gains read back as {held}, not as {sent}."
    NO_STABLE_ORDER = "Every order of writing the gains passes through an unstable set."
    INTEGRAL_SWITCH_BUMPS = (
        "This block bumps OP when its integral is switched off in automatic, "
        "so switching it either way needs an `output_step` test."
    )
    TOO_UPSET = "The loop is too upset to take new gains without a bump of OP."


class Decision(Wording):
    """What became of the new gains, and why."""

    NO_GAINS = "No gains can be given: {cause}."
    WRONG_LAW = "The block does not run the configured control law. Its {detail}"
    WRONG_ACTION = (
        "The PV {direction} when OP rises, so with `action: {action}` and its present gains the "
        "block would drive PV away from SP. Check the action, in the config and in the PLC."
    )
    DOES_NOT_FIT = "The new `{role}` of {value:.4g} does not fit its tag, of type {data_type}."
    STORED_OTHERWISE = "The tag would hold a `{role}` of {value:.7g} as {stored:.7g}."
    NO_DERIVATIVE_TAG = "The config gives this loop no derivative tag."
    BEYOND_MAX_CHANGE = "A gain would change by more than `max_change: {max_change:g}` allows."
    MEANING_CHANGED = "The block's units or scales have changed, so the numbers mean other gains."
    ROUNDS_TO_ZERO = "A gain rounds to 0 in its tag, which would switch its term off."
    FAILS_GATE = "The new gains fail the gate: {faults}."
    FAILS_GATE_CAPPED = (
        "The new gains fail the gate: {faults}. They were held back by `max_change`."
    )
    FAILS_GATE_ROUNDED = "The PLC rounded the gains, and now {faults}."
    NOT_BETTER = (
        "The present gains pass the gate, and new ones would cut the error by only "
        "{improvement:.0%}, so they are left alone."
    )
    NO_BETTER = (
        "The present gains pass the gate, and new ones would leave {ratio:.2f} times their error, "
        "so they are left alone."
    )
    NOT_SMOOTHER = (
        "The present gains pass the gate and keep PV within its limits. New ones would move OP "
        "{ratio:.2f} times as fast, so they are left alone."
    )
    AWAITS_UNIT = "The test also moved {others}, so a further run decides on the gains."
    UNIT_NOT_BETTER = (
        "With the neighbours closed, the present gains pass the gate. New ones would leave "
        "{mean_ratio:.2f} times the error, and {ratio:.2f} times that of {other}, so they are left "
        "alone."
    )
    LEFT_TO_NEIGHBOURS = "The best gains for the unit leave this loop as it is."
    NO_GAINS_FOR_UNIT = "No gains were found that keep the margins of {loops} together."
    MISPAIRED = "The loops {loops} are mispaired, which no gains can mend."
    EARLIER_STEP_FAILED = "Its gains were to follow those of {other}, which were not written."
    TAKEN_BACK = (
        "Its new gains were taken back: they suit only those of {other}, which were not written."
    )
    AWAITS_APPROVAL = "{doubts} So the gains wait for a person's approval."


class Hold(Wording):
    """Why gains that pass the gate are not written unattended."""

    WORSE_THAN_OLD = (
        "The present gains pass the gate, and the new ones may leave {ratio:.2f} times their error."
    )
    ROUGHER_THAN_OLD = (
        "The present gains keep PV within its limits, and the new ones may move OP {ratio:.2f} "
        "times as fast."
    )
    SAFER_BUT_SLOWER = (
        "The present gains fail the gate. The new ones pass it, but may leave {ratio:.2f} times "
        "the error."
    )
    CURVE_UNBOUNDED = (
        "Inside the limits the process gain may rise over {ratio:g} times, and the new gains hold "
        "only for {signal} from {low:.4g} to {high:.4g}. Narrow `limits` to where the loop runs, "
        "or straighten the curve with a characteriser."
    )
    UNCONFIRMED_BLOCK = (
        "What is known of this block is partly assumed. Check the assumptions of its profile "
        "against the PLC, and then set `block.unconfirmed: false`."
    )
    BIG_LEAP = (
        "The new gains are {ratio:.3g} times the last that a person set or approved, and no "
        "worthwhile part of that fits within {most:g} times."
    )
    NEIGHBOUR_UNTESTED = (
        "The test moved {other}, whose margins are unknown until it is tested too. "
        "Tune the loops together."
    )
    MASTER_UNTESTED = (
        "New gains change the process of the master {other}, whose margins are unknown until it "
        "is tested too. Tune the two together."
    )
    MASTER_UNKNOWN = (
        "The loop is in cascade, and integral action changes the gain that its master sees. "
        "Name it under the master's `inner_loops`, and tune the two together."
    )
    NEIGHBOUR_UNSEEN = "{other} could not be read during the test."
    TIE_NOT_MODELLED = "It and {other} move each other strongly, but no one model holds them both."
    NO_UNIT_MODEL = "Its neighbours' margins are unknown, since {cause}."
    COSTS_A_NEIGHBOUR = "The new gains would leave {other} with {ratio:.2f} times its error."
    ONE_PROPOSAL = "These gains belong together, and one approval writes them all: {loops}."
    BEYOND_UNATTENDED = "No worthwhile part of the change may be made unattended."
    VALVE_NEEDS_REPAIR = (
        "With {size:.2g} % of friction in the valve, new gains may only make the loop hunt faster."
    )
    FAILED_BEFORE = "Gains like these failed their probation after run {run}."


class LoopFinding(Wording):
    """What a run learnt about its loop, beyond what one trend shows."""

    NONLINEAR = (
        "Tests at different duties disagree: {duties}. The gains hold at all of them. A gain "
        "schedule would serve each better."
    )
    INTERACTION = (
        "The test plainly moved {others}, outside this loop's group. Give them a name in common "
        "under `groups`, so that they are tested in turn and tuned together."
    )
    AT_DUTY = "at OP {op:.3g} and PV {pv:.4g} the gain is {gain:.3g}, in {total_time:.3g} s"


class Trial(Wording):
    """How the new gains did in the loop."""

    STAYED_CALM = "The loop stayed calm for {seconds:.3g} s."
    AS_PREDICTED = "A setpoint move of {step:+.3g} went as predicted."
    STAYED_INSIDE = "PV stayed within its limits for {seconds:.0f} s, and did not swing."
    TRIAL_SPOILT = (
        "The new gains could not be judged: someone changed the mode, SP or OP of {others} during "
        "their trial."
    )
    TRIAL_FAILED = "The new gains failed their trial: {fault}."
    TRIAL_UPSET_NEIGHBOUR = "The new gains failed their trial. In {other}, {fault}."
    TRIAL_RAN_AWAY = "The new gains failed their trial: PV ran {error:.3g} from SP."
    INTEGRAL_WRONG_LAW = "With a weak integral switched on as a check, the block's {detail}"
    INTEGRAL_RAN_AWAY = (
        "With {number:.4g} in its integral tag as a check, the block moved OP by {moved:.3g}: far "
        "more than that should. Check `block.integral` and `block.time_unit`."
    )
    INTEGRAL_UNPROVEN = (
        "The block had no integral action, and a check with a weak one could not confirm "
        "`block.integral` and `block.time_unit`. Confirm them on the HMI, and tune with "
        "`write: approve`."
    )
    TRIAL_WRONG_LAW = "With the new gains the block's {detail}"


class Note(Wording):
    """What was chosen."""

    CAPPED = "`max_change: {max_change:g}` lets this run go only part of the way."
    LEAP_CAPPED = (
        "The design is {ratio:.3g} times the last gains that a person set or approved. Unattended, "
        "a run goes to {most:g} times at most."
    )
    EASED_FOR_ROUNDING = "Slowed a little, to pass the gate as the tags round the gains."
    DESIGNED_TOGETHER = "Designed for the least error of {loops} together."
    GAINS_CHOSEN = "These gains were chosen by {user}."
    PACE_CHOSEN = "The approver chose the pace: {pace}."


class Caution(Wording):
    """What the engineer should know, although the run went on."""

    LAW_UNCHECKED = "The block's control law could not be checked: {cause}."
    LAW_UNCHECKED_IN_MANUAL = "The block's control law could not be checked: the loop is in manual."
    WOULD_BUMP_AGAIN = "Writing gains would take the block through manual again."
    UNGUARDED = (
        "The server has no tag for {tags}, so the run cannot tell whether the block is held or "
        "reset. Expose these members, give their ids under `tags:`, or drop them from "
        "`block.require`."
    )
    BUMP_ON_RETURN = (
        "OP jumped from {before:.4g} to {after:.4g} on the return to automatic. "
        "Make the block's transfer bumpless, or use a `setpoint_step` test."
    )
    BUMP_ON_GAIN_CHANGE = (
        "OP jumped from {before:.4g} to {after:.4g} when a gain changed in automatic. "
        "Make the block's gain changes bumpless, or use an `output_step` or a `relay` test."
    )
    BUMP_ON_ROLLBACK = (
        "The loop was upset, so putting the old gains back may have moved OP by about {size:.3g}."
    )
    UNTRIED_IN_MANUAL = (
        "The loop is in manual, so neither the new gains nor their units were tried. "
        "Check them on the HMI before it goes to automatic."
    )
    CURVE_NOT_RULED_OUT = (
        "The test could not rule out a curve, such as an equal-percentage valve's. With one, "
        "higher gains may make the loop cycle at another load, and over {most:g} times the present "
        "ones that is likely. A larger step or a quieter time would tell."
    )
    TEST_CUT_SHORT = "The test was cut short. {cause}"
    ONLY_WATCHED = "SP could not be moved finely enough, so the new gains were only watched."
    OLD_GAINS_FAIL_GATE = "With the old gains {fault}."


class Aftermath(Wording):
    """How a run that went wrong left the loop."""

    CANCELLED = "The run was cancelled."
    INTERRUPTED = "The run was interrupted, and recovered later."
    DEFECT = "The run failed unexpectedly: {error}."
    RESTORE_DEFECT = "It failed unexpectedly: {error}."
    WILL_NOT_STAY = "{setting} does not stay where it is put."
    CUT_SHORT = "The loop is NOT restored. The run was cut short."
    NOT_RESTORED = "The loop is NOT restored. {obstacle}"
    GAINS_BACK = "The gains that the run found are back in the block."
    GAINS_PARTLY_BACK = (
        "The gains that the run found are back in the block, but for what someone else set."
    )
    SP_IN_DOUBT = (
        "SP is left at {sp}, not {original}: "
        "either an operator set it, or it followed PV while the loop was in manual."
    )
    GAINS_AWAIT_MANUAL = (
        "The old gains are back in their tags, but the block runs the new ones "
        "until it is next switched to manual and back."
    )
    OP_WOUND_UP = (
        "The old gains are back, but the trial left OP at {op:.4g} where they would "
        "give {expected:.4g}, and they have no integral action to work that off."
    )
    LEFT_WITH_OPERATOR = "The loop is left in manual with the operator's output."
    LEFT_IN_OTHER_MODE = (
        "The block went from the run's manual to a mode that is not under `block.modes`, "
        "such as an override. When that ends, the loop may be left in manual."
    )
