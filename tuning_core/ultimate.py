"""Models from an ultimate gain and period, which are only one point of the frequency response.

At that point the process lags by half a turn, and its gain is the inverse of the ultimate gain.
Many processes share it. One is assumed, and the others are plausible, so the gate holds on them.
"""

import math

from tuning_core.gate import Process
from tuning_core.methods.search import last_that_holds
from tuning_core.model import Model

_LAG_COUNTS = (1, 2, 3)  # equal lags, with dead time for the rest of the half turn
# The process gain times the ultimate gain, where the first is unknown. The first is assumed. They
# reach from a dead time of 1.8 lags to one of 0.08 lags.
_LOOP_GAINS = (8.0, 1.6, 3.0, 20.0)
_LAG_PHASES = (30, 0, 60)  # degrees, of the quarter turn that an integrator leaves
_NO_PHASE = 1e-9  # radians: what rounding leaves
_BISECTIONS = 30


def process_through(
    ultimate_gain: float, period: float, gain: float | None = None, integrating: bool = False
) -> Process:
    """The sign is that of `gain`, or else of `ultimate_gain`. Raises `ValueError`.

    >>> model = process_through(2.0, 40.0, integrating=True, gain=math.pi / 40).model
    >>> model.lags, round(model.delay, 6)
    ((), 10.0)
    """
    if not 0 < abs(ultimate_gain) < math.inf:
        raise ValueError(f"the ultimate gain must be finite and not zero, not {ultimate_gain:g}")
    if not 0 < period < math.inf:
        raise ValueError(f"the ultimate period must be finite and above zero, not {period:g}")
    if gain is not None and not 0 < abs(gain) < math.inf:
        raise ValueError(f"the gain must be finite and not zero, not {gain:g}")
    if gain is not None and ultimate_gain < 0 < gain:
        raise ValueError("the ultimate gain is negative, but the gain is positive")
    at_point = math.copysign(1 / ultimate_gain, gain or ultimate_gain)
    frequency = 2 * math.pi / period
    if integrating:
        models = _ramps(at_point, frequency, gain)
    else:
        models = _settling(at_point, frequency, gain)
    return Process(models[0], tuple(models[1:]))


def _settling(at_point: float, frequency: float, gain: float | None) -> list[Model]:
    if gain is not None and gain / at_point <= 1:
        raise ValueError(
            f"with this ultimate gain, a process that settles has a gain above {abs(at_point):.4g}"
        )
    gains = [gain] if gain else [at_point * each for each in _LOOP_GAINS]
    models = [
        _with_lags(each, each / at_point, count, frequency, integrating=False)
        for each in gains
        for count in _LAG_COUNTS
    ]
    return [model for model in models if model]


def _ramps(at_point: float, frequency: float, gain: float | None) -> list[Model]:
    least = at_point * frequency  # that of an integrator with nothing but dead time
    if gain is not None and gain / least < 1:
        raise ValueError(
            f"with this ultimate gain and period, a ramp has a gain of at least {abs(least):.4g}/s"
        )
    gains = [gain] if gain else [least / math.cos(math.radians(each)) for each in _LAG_PHASES]
    models = [
        _with_lags(each, each / least, count, frequency, integrating=True)
        for each in gains
        for count in _LAG_COUNTS
    ]
    return list(dict.fromkeys(model for model in models if model))


def _with_lags(
    gain: float, attenuation: float, count: int, frequency: float, integrating: bool
) -> Model | None:
    """Equal lags where they leave some phase for a dead time. None if no such lags will do."""
    whole = math.pi / 2 if integrating else math.pi
    phases = [math.acos(attenuation ** (-1 / count))] * count
    phase_left = whole - sum(phases)
    if phase_left < 0:
        phases = _unequal_phases(whole, attenuation, count)
    if not phases:
        return None
    lags = [math.tan(phase) / frequency for phase in phases]
    delay = phase_left / frequency if phase_left > _NO_PHASE else 0.0
    return Model(gain, lags, delay=delay, integrating=integrating)


def _unequal_phases(whole: float, attenuation: float, count: int) -> list[float]:
    """Of lags that take the whole phase: the last is shorter, so that the rest attenuate more."""

    def phases(larger: float) -> list[float]:
        return [*[larger] * (count - 1), whole - (count - 1) * larger]

    def is_too_little(larger: float) -> bool:
        return attenuation * math.prod(map(math.cos, phases(larger))) > 1

    most = whole / (count - 1)
    if is_too_little(most):
        return []
    return phases(last_that_holds(is_too_little, whole / count, most, _BISECTIONS))
