"""Whether a loop with new gains behaves as its model said that it would."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.identification.record import white_noise
from tuning_core.messages import Message
from tuning_core.model import Model
from tuning_core.response import Response, predict
from tuning_core.trend import Trend
from tuning_core.wording import Disagreement

_MOST_MISFIT = 0.15  # root mean square, as a share of the step
_MOST_EXTRA_OVERSHOOT = 0.25  # of the step: room for a model that is somewhat off
_DYING_DOWN = 0.5  # a swing that halves from one third of the record to the next is ending
_LEAST_SWING = 0.1  # of the step: a sound loop may ring by less
_FEWEST_CROSSINGS = 3  # of SP: an overshoot and the dip after it make only two
# What noise may add to each figure, in standard deviations: more to a peak than to an average.
_NOISE_IN_MISFIT = 2
_NOISE_IN_SWING = 3
_NOISE_PEAK = 4
_NOISE_IN_GROWTH = 5  # most of all here, since a load may also move a loop at rest


def possible_algorithms(algorithm: Algorithm) -> list[Algorithm]:
    """The setpoint weights are seldom known and do not affect the margins, so any will do."""
    weights = dict.fromkeys([(algorithm.setpoint_weight, 0), *product((0, 1), (0, 1))])
    return [replace(algorithm, setpoint_weight=p, derivative_weight=d) for p, d in weights]


def setpoint_responses(
    model: Model, gains: Gains, algorithms: Sequence[Algorithm]
) -> list[Response]:
    return [predict(model, gains, algorithm).setpoint for algorithm in algorithms]


def find_disagreement(
    trend: Trend,
    start: float,
    step: float,
    responses: Sequence[Response],
    usual_error: float,
    scan: float,
) -> Message | None:
    """What is wrong with the answer to an SP step at `start`, if it is like none of `responses`."""
    time, sp, smooth_pv = _readings(trend)
    after, noise = time > start, usual_error / abs(step)
    time, pv = time[after] - start, 1 - (sp[-1] - smooth_pv[after]) / step
    # The write may take a while to show, and the block takes it up at some time in a scan.
    shown_at = time[np.argmax(sp[after] == sp[-1])]
    misfits = []
    for response, late in product(responses, np.linspace(0, shown_at + 2 * scan, 7)):
        expected = np.interp(time - late, response.time, response.pv)
        misfits.append(float(np.sqrt(np.mean((pv - _smooth(expected)) ** 2))))
    peaks = [response.peak for response in responses]
    if pv.max() > max(peaks) + _MOST_EXTRA_OVERSHOOT + _NOISE_PEAK * noise:
        return Disagreement.OVERSHOT(overshoot=float(pv.max()) - 1, predicted=max(peaks) - 1)
    if min(misfits) > np.hypot(_MOST_MISFIT, _NOISE_IN_MISFIT * noise):
        return Disagreement.OFF_PREDICTION(misfit=min(misfits))
    return _find_oscillation(
        step * (1 - pv), _LEAST_SWING * abs(step) + _NOISE_IN_SWING * usual_error
    )


def find_unrest(trend: Trend, noise: float) -> Message | None:
    """What is wrong with a loop that has had time to come to rest, or None."""
    error, noise = _error_and_its_noise(trend, noise)
    if swinging := _find_oscillation(error, _NOISE_PEAK * noise):
        return swinging
    first, last = (float(np.abs(part).mean()) for part in np.array_split(error, 3)[::2])
    if last > _NOISE_IN_GROWTH * noise + first:
        return Disagreement.ERROR_GREW(first=first, last=last)
    return None


def find_swinging(trend: Trend, noise: float) -> Message | None:
    """For a neighbour, whose error may well grow while another loop is tried."""
    error, noise = _error_and_its_noise(trend, noise)
    return _find_oscillation(error, _NOISE_PEAK * noise)


def _error_and_its_noise(trend: Trend, pv_noise: float) -> tuple[Floats, float]:
    """A slave's SP has its master's noise, which no PV follows."""
    _, sp, pv = _readings(trend)
    return _smooth(sp) - pv, math.hypot(pv_noise, white_noise(sp, robust=True))


def _find_oscillation(error: Floats, threshold: float) -> Message | None:
    """Swings to either side that stand out, and that have not died down by the end."""
    sides = np.sign(error[np.abs(error) > threshold])
    middle, last = (float(np.abs(part).max()) for part in np.array_split(error, 3)[1:])
    if np.count_nonzero(np.diff(sides)) >= _FEWEST_CROSSINGS and last > max(
        threshold, _DYING_DOWN * middle
    ):
        return Disagreement.OSCILLATES(amplitude=last)
    return None


def _readings(trend: Trend) -> tuple[Floats, Floats, Floats]:
    """Time, SP and the smoothed PV."""
    if trend.sp is None:
        raise ValueError("the trend needs an SP")
    known = np.isfinite(trend.pv)
    return trend.time[known], trend.sp[known], _smooth(trend.pv[known])


def _smooth(signal: Floats) -> Floats:
    without_spikes = median_filter(signal, size=3, mode="mirror")
    return uniform_filter1d(without_spikes, size=2 * (len(signal) // 100) + 1, mode="nearest")
