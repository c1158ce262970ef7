"""What an earlier test at the same duty spares a new one, once its first leg has borne it out."""

from dataclasses import replace

from gateway.commissioning.experiments.excitation import GUESS_MARGIN
from gateway.commissioning.experiments.legs import Legs
from gateway.commissioning.memory import Duty
from tuning_core import Identification, Model
from tuning_core.identification.planning import respond_alike
from tuning_core.identification.recheck import recheck

_SOUND = 6.0  # chi-squared
_LAGS_SHOWN = 0.6  # of their sum
_RAMP_SHOWN = 1.8  # small times


def earlier_test(legs: Legs) -> Identification | None:
    here = Duty(legs.excitation.found.op, legs.excitation.found.pv)
    return legs.context.recall().sound_test_at(here, legs.context.loop)


def has_room_for_whole_step(legs: Legs, expected: Model) -> bool:
    """Even if the process has since become far more sensitive."""
    whole = legs.side * legs.excitation.reach(legs.side)
    changed = replace(expected, gain=GUESS_MARGIN * expected.gain)
    return legs.excitation.plan(changed, whole, _time_to_show(expected)).offset == whole


def is_borne_out(legs: Legs, expected: Model, rough: Model) -> bool:
    if legs.elapsed < _time_to_show(expected) or legs.swing < legs.useful_swing / 2:
        return False
    return respond_alike(rough, expected, legs.elapsed)


async def beside_earlier(legs: Legs, found: Identification, earlier: Model) -> Identification:
    """With the doubts that the earlier dynamics settle, and those that they raise.

    In so few legs, free dynamics would soak up a valve's friction. Until that is ruled out, the
    curve stays open too, and keeps the test going.
    """
    seen = await legs.alongside(found.model, recheck, legs.context.test_trend(), earlier)
    if seen.for_sound_valve > _SOUND:
        return replace(found, most_bend=min(found.most_bend, seen.most_bend))
    return replace(found, may_stick=found.may_stick or seen.for_sound_valve < 0)


def _time_to_show(model: Model) -> float:
    """How long a known process takes to show its dead time and most of its speed."""
    ramp = _RAMP_SHOWN * model.small_time
    rise = model.delay + _LAGS_SHOWN * (model.total_time - model.delay)
    return ramp if model.integrating else min(ramp, rise)
