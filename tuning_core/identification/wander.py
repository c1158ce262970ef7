"""How much a load wanders, from all that a run has read, and what that may hide of a curve.

A fit of a short test soaks up a wandering load, and then leaves too little error to show it.
"""

import math
from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.record import white_noise
from tuning_core.model import Model
from tuning_core.trend import Trend

_LEG = 4.0  # small times
_FEWEST_MEANS = 12
_PARTS = 6  # of a leg: a sensor's noise is new in each even if filtered, and a load is not
_BY_CHANCE = 4.0  # times the variance that noise gives a dozen means
# A level that is off by a share of the step makes twice that bend. A load strays by two and a half
# standard deviations, and a short run may show only half of one.
_BEND_PER_WANDER = 10.0
_STEEPEST_BY = 3.0  # times the small time and a leg, even behind an inverse response
_POINTS = 50


class Wander(NamedTuple):
    """size: how far the load moves PV in a leg, as a standard deviation.
    bend: that of the largest curve which it may hide.
    """

    size: float = 0.0
    bend: float = 0.0


def measure_wander(run: Trend, model: Model) -> Wander:
    """`run` has the time before the test too. A steady drift does not count."""
    if model.runaway:  # which cannot be simulated from rest
        return Wander()
    known = np.isfinite(run.pv)
    time, pv = run.time[known], run.pv[known]
    period = float(np.median(np.diff(time)))
    seconds = min(_LEG * model.small_time, model.total_time)
    count = max(1, min(round(seconds / period), len(time) // _FEWEST_MEANS))
    errors = pv - HeldInput(run.time, run.op - run.op[:count].mean(), time).simulate(model)
    variance = float(np.diff(_means(errors, count)).var())
    by_sensor = 2 * _variance_by_sensor(pv, errors, count)
    if variance <= _BY_CHANCE * by_sensor:
        return Wander()
    size = math.sqrt(variance - by_sensor)
    step = float(np.ptp(run.op)) / 2
    return Wander(size, _BEND_PER_WANDER * size / (step * _steepest_rise(model, count * period)))


def _variance_by_sensor(pv: Floats, errors: Floats, count: int) -> float:
    """In a mean of so many readings."""
    few = max(1, count // _PARTS)
    by_noise = white_noise(_means(errors, few)) ** 2 * few / count
    # A PV that is coarse, or reported by exception, can stay off by a part of its least step.
    steps = np.abs(np.diff(pv))
    least_step = float(steps[steps > 0].min(initial=np.ptp(pv)))
    return by_noise + least_step**2 / 12


def _means(signal: Floats, count: int) -> Floats:
    return np.asarray(signal[: len(signal) // count * count].reshape(-1, count).mean(axis=1))


def _steepest_rise(model: Model, seconds: float) -> float:
    """Of the response to a unit step, within so long."""
    starts = np.linspace(0, _STEEPEST_BY * (model.small_time + seconds), _POINTS)
    time = np.linspace(0, starts[-1] + seconds, _POINTS)
    response = HeldInput(np.zeros(1), np.ones(1), time).simulate(model)
    before, after = (np.interp(starts + wait, time, response) for wait in (0, seconds))
    return float(np.abs(after - before).max())
