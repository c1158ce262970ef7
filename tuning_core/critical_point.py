"""Where a loop under proportional control alone would just keep cycling."""

import math
from typing import NamedTuple

import numpy as np

from tuning_core.model import Model

_SPAN = 1e4  # either side of the model's own frequency
_POINTS = 4000


class CriticalPoint(NamedTuple):
    """The ultimate gain, in OP units per PV unit and with no sign, and its period in seconds."""

    gain: float
    period: float


def critical_point(model: Model) -> CriticalPoint | None:
    """At the frequency where the model's phase first falls through −180°, if it ever does.

    >>> round(critical_point(Model(gain=1, lags=[1, 1, 1])).gain, 3)
    8.0
    """
    if not model.total_time:
        return None
    frequency = np.geomspace(1 / _SPAN, _SPAN, _POINTS) / model.total_time
    lag = -model.phase(frequency)
    falls = np.flatnonzero((lag[:-1] < np.pi) & (lag[1:] >= np.pi))
    if not len(falls):
        return None
    around = slice(falls[0], falls[0] + 2)
    critical = np.interp([np.pi], lag[around], frequency[around])
    gain = 1 / float(abs(model.frequency_response(critical)[0]))
    return CriticalPoint(gain, math.tau / float(critical[0]))
