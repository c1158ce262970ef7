"""What probation has to say."""

from tuning_core.messages import Message, Wording


class Fault(Wording):
    """Why gains have failed."""

    NEW_GAINS_CYCLE = (
        "The new gains make the loop cycle: PV by ±{amplitude:.3g} every {period:.0f} s, with OP "
        "swinging by {op_swing:.3g}."
    )
    NEW_GAINS_LEAVE_LIMITS = (
        "PV reached {pv:.4g}, outside its limits [{low:g}, {high:g}], where the old gains would "
        "have kept it inside. The loads are larger than `tuning.load_step`: raise that."
    )
    NEW_GAINS_WORSE = (
        "The new gains control clearly worse: the mean error is {error:.3g}, where the old ones "
        "would have left {error_with_old_gains:.3g} under the same loads."
    )
    NEIGHBOUR_CYCLES = (
        "Since the new gains, {other} has begun to cycle: its PV by ±{amplitude:.3g} every "
        "{period:.0f} s, with this loop's OP swinging by {op_swing:.3g}."
    )


def is_a_cycle(fault: Message) -> bool:
    return Fault.NEW_GAINS_CYCLE.matches(fault) or Fault.NEIGHBOUR_CYCLES.matches(fault)


class Obstacle(Wording):
    """Why the daemon has not rolled them back."""

    AWAITS_AUTOMATIC = "The rollback waits until the loop is back in automatic."
    ROLLBACK_RETRIED = "The rollback has failed, and will be tried again. {reasons}"
    ROLLBACK_GIVEN_UP = "The rollback has failed, and is left to a person. {reasons}"
