"""What a short test rules out, if the lags and the dead time are still those of an earlier one."""

import math
from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.noise import Noise
from tuning_core.identification.record import Record
from tuning_core.model import Model
from tuning_core.trend import Trend
from tuning_core.valve import Valve

_BAND = 0.25  # of the step: more friction than this shows more plainly
_SLIPS = (0.0, 0.5, 1.0)  # of the band
_DEVIATIONS = 2.0


class Recheck(NamedTuple):
    """`most_bend` is as in an `Identification`.

    for_sound_valve: chi-squared by which a sound valve fits better than any that sticks.
    """

    most_bend: float
    for_sound_valve: float


def recheck(trend: Trend, known: Model) -> Recheck:
    record = Record.of(trend).thinned()
    moves = record.op - record.operating_point[0]
    step = float(np.ptp(moves)) / 2

    def fitted(*inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """Columns, weights and errors. Each input has a gain of its own, and PV may drift."""
        responses = [
            HeldInput(record.op_time, x - x[0], record.time).simulate(known) for x in inputs
        ]
        columns = np.column_stack([*responses, np.vander(record.time, 2)])
        weights = np.linalg.lstsq(columns, record.pv)[0]
        return columns, weights, record.pv - columns @ weights

    columns, (bow, gain, *_), errors = fitted(moves**2 / (2 * step), moves)
    variance = Noise.unfiltered(errors, record.resolution).variance
    deviation = math.sqrt(variance * np.linalg.pinv(columns.T @ columns)[0, 0])
    valves = [Valve(_BAND * step, slip * _BAND * step) for slip in _SLIPS]
    positions = [moves, *(x.follow(record.op_time, moves, record.op_period) for x in valves)]
    sound, *sticking = (float(np.sum(fitted(each)[2] ** 2)) / variance for each in positions)
    return Recheck(float((abs(bow) + _DEVIATIONS * deviation) / abs(gain)), min(sticking) - sound)
