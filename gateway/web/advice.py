"""What to try after a run that gave no gains."""

from collections.abc import Iterable

from gateway.commissioning.messages import (
    Aftermath,
    Decision,
    Progress,
    Trial,
    Trip,
    Unfit,
    WriteFault,
)
from gateway.records import Record
from gateway.runtime.messages import Cause
from tuning_core.messages import Wording
from tuning_core.wording import FitRefusal

_ADVICE: dict[str, list[Wording]] = {
    "Check that OP reaches the valve. Then allow a larger step, or more time.": [
        FitRefusal.NO_RESPONSE,
        Progress.NO_RESPONSE,
    ],
    "Allow a larger step, or test when the process is quieter.": [FitRefusal.LOST_IN_WANDERING],
    "Test when the process is quieter, or allow a larger step.": [FitRefusal.EXPLAINS_TOO_LITTLE],
    "Sample faster.": [FitRefusal.SAMPLED_TOO_SLOWLY],
    "Allow a longer test.timeout, or a larger test.step.": [Trip.TIMED_OUT],
    "Record for longer, or allow a larger step.": [FitRefusal.DIRECTION_UNKNOWN],
    "Bring the loop nearer the middle of its limits, or allow a smaller step.": [
        Unfit.NEAR_LIMITS,
        Trip.OUTSIDE_LIMITS,
        Trip.PV_OUTSIDE_LIMITS,
        Trip.PV_HEADING_PAST_LIMITS,
        Trip.OP_SATURATED,
    ],
    "Correct the keys under block: as the reason suggests, and tune again.": [
        Decision.WRONG_LAW,
        Trial.TRIAL_WRONG_LAW,
    ],
    "Use the method auto, which slows the gains until they pass.": [
        Decision.FAILS_GATE,
        Decision.FAILS_GATE_CAPPED,
    ],
    "Tune again at a quiet time. If it happens again, lower tuning.max_ms.": [
        Trial.TRIAL_FAILED,
        Trial.TRIAL_RAN_AWAY,
    ],
    "Agree a time with the operators, and tune again.": [
        Trip.OPERATOR_TOOK_OVER,
        WriteFault.SETTING_CHANGED,
        WriteFault.LOOP_CHANGED,
    ],
    "Check the transmitter, and that the PLC is in RUN.": [Trip.PV_FROZEN, Trip.PV_NEVER_CHANGED],
    "Look at the loop now. Put it back in automatic by hand if need be.": [
        Aftermath.CUT_SHORT,
        Aftermath.NOT_RESTORED,
        Cause.STUCK_ELSEWHERE,
    ],
    "Run autotuner check --online, which lists every tag that is wrong.": [
        Unfit.BAD_TAGS,
        WriteFault.WRITE_REFUSED,
        WriteFault.HEARTBEAT_REFUSED,
    ],
    "Put the loop in automatic once that is safe, and tune again.": [
        Unfit.IN_MANUAL,
        Unfit.NEEDS_AUTOMATIC,
        Aftermath.LEFT_WITH_OPERATOR,
    ],
}


def what_to_try(causes: Iterable[Record]) -> list[str]:
    codes = set()
    for cause in causes:
        codes.add(cause["code"])
        if "cause_code" in cause:  # what lay behind a time-out, or behind having no gains
            codes.add(cause["cause_code"])
    return [
        advice
        for advice, wordings in _ADVICE.items()
        if any(wording.code in codes for wording in wordings)
    ]
