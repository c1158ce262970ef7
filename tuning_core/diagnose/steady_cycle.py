"""A short look at a loop before its test: is it at rest, and if not, is that one steady cycle?"""

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.cycle import Cycle
from tuning_core.identification.held import is_stepwise
from tuning_core.identification.record import COARSE_SAMPLES, Record, white_noise
from tuning_core.trend import Trend

_FEWEST_CYCLES = 3.0  # wandering can pass for fewer
_MOST_CYCLES = 60
_SHORTEST_PERIOD = 6  # samples
_PADDING = 16  # which finds the number of cycles to a sixteenth
_LEAST_SHARE = 0.72  # of the movement that is not noise. A square wave's sine has 0.81.
_BEYOND_NOISE = 4.5  # standard errors
_FEWEST_SWINGS = 16  # across its mean: a slower cycle of any size would not allow so many
_RUN = 10  # samples, whose means show a cycle that noise would hide
_RESTLESS = 1.9  # times what noise leaves in those means: it passes this in one look of 100


def strongest_sine(time: Floats, signal: Floats) -> Cycle | None:
    """The sine that makes up most of the signal's movement, if there is one."""
    even = np.interp(np.linspace(time[0], time[-1], len(time)), time, signal)
    share = np.linspace(0, 1, len(even))
    even -= np.polyval(np.polyfit(share, even, 1), share)
    most = min(_MOST_CYCLES, len(even) // _SHORTEST_PERIOD)
    sizes = 2 * np.abs(np.fft.rfft(even, _PADDING * len(even))[: _PADDING * most]) / len(even)
    count, amplitude = int(sizes.argmax()) / _PADDING, float(sizes.max())
    noise = white_noise(signal)
    if count < _FEWEST_CYCLES or amplitude < 2 * _BEYOND_NOISE * noise / np.sqrt(len(time)):
        return None
    if amplitude**2 / 2 < _LEAST_SHARE * (np.var(even) - noise**2):
        return None
    return Cycle(float(np.ptp(time)) / count, amplitude)


def cycle_in(trend: Trend) -> Cycle | None:
    record = Record.of(trend).thinned(COARSE_SAMPLES)
    return strongest_sine(record.time, record.pv)


def may_be_cycling(trend: Trend, has_integral: bool, least: float) -> bool:
    """Whether a longer look could show a cycle. Less than `least` of PV is not worth one."""
    rows = np.isfinite(trend.pv)
    pv = trend.pv[rows]
    if trend.sp is None or is_stepwise(pv):
        return False
    error = pv - (trend.sp[rows] if has_integral else pv.mean())
    noise = white_noise(pv)
    means = error[len(error) % _RUN :].reshape(-1, _RUN).mean(axis=1)
    is_slow = np.sqrt(np.mean(means**2)) > max(least, _RESTLESS * noise / np.sqrt(_RUN))
    is_quick = np.std(error) > _RESTLESS * noise + least
    if not (is_slow or is_quick):
        return False
    centred = error - error.mean()
    sides = np.sign(centred[np.abs(centred) > max(np.std(error), _BEYOND_NOISE / 2 * noise)])
    return bool(np.count_nonzero(np.diff(sides)) < _FEWEST_SWINGS)


def mean_op_over_cycles(trend: Trend, period: float) -> float:
    span = float(np.ptp(trend.time)) // period * period
    return float(trend.op[np.isfinite(trend.pv) & (trend.time > trend.time[-1] - span)].mean())
