"""A probation as `status` and `history` give it."""

from gateway.config import Config
from gateway.records import Record, message_records
from gateway.runtime.timestamps import timestamp
from gateway.store.performance import Performance
from gateway.store.probations import Probation, state_when_time_is_up


def probation_record(probation: Probation, now: float) -> Record:
    state, ended = probation.state, probation.ended
    if state == "watching" and now >= probation.ends:  # and no daemon was there to close it
        state = state_when_time_is_up(probation)
        ended = probation.ends
    return {
        "run": probation.run,
        "state": state,
        "started": timestamp(probation.started),
        "ends": timestamp(probation.ends),
        "ended": timestamp(ended),
        "fault": message_records([probation.fault])[0] if probation.fault else None,
        "obstacle": probation.obstacle,
        "trouble_stopped": probation.trouble_stopped,
        "before": _performance_record(probation.before),
        "after": _performance_record(probation.after),
    }


def call_for_a_person(config: Config, probation: Probation) -> str | None:
    """What to tell them, if the gains have failed and the daemon is not simply taking them back."""
    loop = config.loops.get(probation.loop)
    if probation.state != "failed" or loop is None:
        return None
    if loop.write == "auto" and not probation.obstacle:
        return None
    advice = (
        f"Use `autotuner rollback {probation.loop}`, or keep the gains with "
        f"`autotuner recover --dismiss {probation.loop}`."
    )
    return " ".join(filter(None, (probation.fault, probation.obstacle, advice)))


def _performance_record(sums: Performance | None) -> Record | None:
    if sums is None or not sums.seconds:
        return None
    automatic = sums.automatic_seconds
    return {
        "watched": sums.seconds,
        "error": sums.error,
        "op_travel": sums.travel / automatic if automatic else None,
        "automatic_share": automatic / sums.seconds,
    }
