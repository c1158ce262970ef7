"""A factorized model cut down to the few lags that a simple rule takes.

This is the half rule of Skogestad (2003), with his rules for a zero.
"""

from tuning_core.messages import Message
from tuning_core.model import Model, Pair
from tuning_core.wording import DesignNote

_NOTES_BY_LAGS = (
    DesignNote.REDUCED_TO_DELAY,
    DesignNote.REDUCED_TO_ONE_LAG,
    DesignNote.REDUCED_TO_TWO_LAGS,
)
_SLOW_ZERO = 5  # times the effective dead time, as in Skogestad's rules for a zero


def reduce_model(model: Model, keep: int) -> Model:
    """The `keep` slowest lags stay. Half of the next joins the last of them, the rest the delay.

    An integrator is the slowest lag of all, and half a lag makes no difference to it.
    """
    lags = sorted([*model.lags, *(t for pair in model.pairs for t in _as_lags(pair))], reverse=True)
    gain, delay = model.gain, model.delay + max(0.0, -model.lead)
    if model.lead > 0 and lags:
        gain, lags = _cancel_lead(gain, lags, model.lead, model.delay)
    kept, dropped = lags[:keep], lags[keep:]
    if kept and dropped:
        dropped[0] /= 2
        kept[-1] += dropped[0]
    return Model(gain, kept, delay=delay + sum(dropped), integrating=model.integrating)


def reduction_notes(model: Model, reduced: Model) -> list[Message]:
    if reduced == model:
        return []
    note = _NOTES_BY_LAGS[len(reduced.lags)]
    return [note(lags=list(reduced.lags), delay=reduced.delay)]


def _as_lags(pair: Pair) -> list[float]:
    """A pair that overshoots has no real lags. Two equal ones at least keep its total time."""
    return [lag.real for lag in pair.lags]


def _cancel_lead(
    gain: float, lags: list[float], lead: float, delay: float
) -> tuple[float, list[float]]:
    lag = min(lags, key=lambda each: max(each / lead, lead / each))
    others = list(lags)
    others.remove(lag)
    speed = delay + sum(others[1:]) + sum(others[:1]) / 2  # about as fast as the loop can be
    if lead >= lag:
        return gain * max(1.0, lead / max(lag, speed)), others
    if lead >= _SLOW_ZERO * speed:
        return gain * lead / lag, others
    shortened = min(lag, _SLOW_ZERO * speed)
    return gain * shortened / lag, sorted([*others, shortened - lead], reverse=True)
