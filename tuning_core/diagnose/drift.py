"""How far a process has moved between two fits, where it matters to the loop."""

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.gate import Process

_NEAR = np.array([0.7, 1.0, 1.4])


def uncertainty(process: Process, crossover: float) -> float:
    """The largest relative doubt about the frequency response near `crossover`, in rad/s."""
    frequency = crossover * _NEAR
    size = np.abs(process.model.frequency_response(frequency))
    return float((_spread(process, frequency) / size).max())


def model_drift(before: Process, now: Process, crossover: float) -> float:
    """The largest relative change near `crossover` that the two fits' doubts do not explain."""
    frequency = crossover * _NEAR
    old, new = (each.model.frequency_response(frequency) for each in (before, now))
    unexplained = np.abs(new - old) - _spread(before, frequency) - _spread(now, frequency)
    return max(0.0, float((unexplained / np.abs(old)).max()))


def _spread(process: Process, frequency: Floats) -> Floats:
    responses = np.array(
        [model.frequency_response(frequency) for model in (process.model, *process.plausible)]
    )
    spread: Floats = np.abs(responses - responses[0]).max(axis=0)
    return spread
