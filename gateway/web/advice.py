"""What to try after a run that gave no gains."""

from collections.abc import Iterable

_ADVICE = {
    "did not respond": "Check that OP reaches the valve. Then allow a larger step, or more time.",
    "wandering": "Allow a larger step, or test when the process is quieter.",
    "explains only": "Test when the process is quieter, or allow a larger step.",
    "too fast": "Sample faster.",
    "timed out": "Allow a longer test.timeout, or a larger test.step.",
    "which way": "Record for longer, or allow a larger step.",
    "its limits": "Bring the loop nearer the middle of its limits, or allow a smaller step.",
    "control law": "Correct the keys under block: as the reason suggests, and tune again.",
    "fail the gate": "Use the method auto, which slows the gains until they pass.",
    "failed their trial": "Tune again at a quiet time. If it happens again, lower tuning.max_ms.",
    "Someone else": "Agree a time with the operators, and tune again.",
    "frozen": "Check the transmitter, and that the PLC is in RUN.",
    "NOT restored": "Look at the loop now. Put it back in automatic by hand if need be.",
    "read-only": "Run autotuner check --online, which lists every tag that is wrong.",
    "in manual": "Put the loop in automatic once that is safe, and tune again.",
}


def what_to_try(reasons: Iterable[str]) -> list[str]:
    said = " ".join(reasons)
    return [advice for sign, advice in _ADVICE.items() if sign in said]
