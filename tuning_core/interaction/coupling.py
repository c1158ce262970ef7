"""Whether a neighbour answered a test, and by how much. This needs no model of the unit."""

from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.noise import Noise
from tuning_core.identification.record import COARSE_SAMPLES, white_noise
from tuning_core.trend import Trend

# Lags and dead times as shares of the test's length. Their responses add up to almost any other.
_SHAPES = ((0.005, 0), (0.02, 0), (0.02, 0.03), (0.06, 0), (0.06, 0.06), (0.2, 0.02), (1, 0.05))
_SETTLING = (0.1, 0.4)  # likewise, of what an earlier upset may still be doing
_ANSWERS = 45.0  # chi-squared on seven shapes, far past chance, since slow noise inflates it
_LEAST_SHARE = 0.5  # of the movement that is not noise: with less, something else moved it
_FEWEST_SAMPLES = 40
_RESOLUTION = 1e-6  # of the signal's size: a few steps of a Float


class Answer(NamedTuple):
    """How far a test moved a neighbour's PV and OP, and the deviation of what else moved its PV."""

    pv: float
    op: float
    unexplained: float


def answer_to(test: Trend, neighbour: Trend) -> Answer:
    """Both sizes are 0 unless PV or OP follows the test beyond doubt."""
    sampled = np.isfinite(neighbour.pv)
    time = neighbour.time[sampled]
    pv, unexplained = _follows(test, time, neighbour.pv[sampled])
    op, _ = _follows(test, time, neighbour.op[sampled])
    return Answer(pv, op, unexplained)


def _follows(test: Trend, time: Floats, signal: Floats) -> tuple[float, float]:
    known = np.isfinite(signal) & (time >= test.time[0]) & (time <= test.time[-1])
    if known.sum() < _FEWEST_SAMPLES or not np.ptp(signal[known]):
        return 0.0, 0.0
    run = max(1, int(known.sum()) // COARSE_SAMPLES)
    whole = int(known.sum()) // run * run
    time, signal = (each[known][:whole].reshape(-1, run).mean(axis=1) for each in (time, signal))
    duration = float(time[-1] - test.time[0])
    held = HeldInput(test.time, test.op - test.op[0], time)
    shapes = [held.respond([lag * duration], delay * duration, False)[0] for lag, delay in _SHAPES]
    share = (time - test.time[0]) / duration
    background = [np.ones(len(time)), share, *(np.exp(-share / lag) for lag in _SETTLING)]
    columns = np.array([*background, *shapes])
    left = _left_by(columns, signal)
    without_test = _left_by(columns[: len(background)], signal)
    noise = Noise.of(left, _RESOLUTION * float(np.abs(signal).max()))
    white_columns, white_signal = noise.whiten(columns), noise.whiten(signal - signal.mean())
    costs = [
        float(np.sum(_left_by(each, white_signal) ** 2)) / noise.variance
        for each in (white_columns[: len(background)], white_columns)
    ]
    systematic = np.var(without_test) - white_noise(left) ** 2
    explained = np.var(without_test) - np.var(left)
    if costs[0] - costs[1] < _ANSWERS or explained < _LEAST_SHARE * systematic:
        return 0.0, float(np.std(signal))
    return float(np.ptp(signal - left)), float(np.std(left))


def _left_by(columns: Floats, signal: Floats) -> Floats:
    centred = signal - signal.mean() if np.ptp(columns[0]) == 0 else signal
    scaled = columns / (np.linalg.norm(columns, axis=1, keepdims=True) + 1e-300)
    return np.asarray(centred - np.linalg.lstsq(scaled.T, centred)[0] @ scaled)
