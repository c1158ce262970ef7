"""How large a loop's error is, and how much of it any controller could remove."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_toeplitz

from tuning_core.arrays import Floats

_ORDER = 30
_FEWEST_SAMPLES = 200
_FEWEST_DEAD_TIMES = 20


class ErrorStatistics(NamedTuple):
    mean: float
    std: float
    mean_abs: float


def error_statistics(error: Floats) -> ErrorStatistics:
    return ErrorStatistics(float(error.mean()), float(error.std()), float(np.abs(error).mean()))


def autocorrelation(signal: Floats) -> Floats:
    """At every lag, about the mean. The signal must vary."""
    size = 1 << (2 * len(signal) - 1).bit_length()
    power = np.abs(np.fft.rfft(signal - signal.mean(), size)) ** 2
    covariance = np.fft.irfft(power)[: len(signal)]
    correlation: Floats = covariance / covariance[0]
    return correlation


def harris_index(error: Floats, spacing: float, delay: float) -> float | None:
    """The least variance that feedback through `delay` seconds allows, over the error's own.

    No controller can remove what cannot be predicted one dead time ahead, so the index is the
    share of the variance that such a prediction leaves. None if the record cannot tell.
    """
    ahead = 1 + math.floor(delay / spacing + 0.5)
    if len(error) < max(_FEWEST_SAMPLES, _FEWEST_DEAD_TIMES * ahead) or not np.ptp(error):
        return None
    correlation = autocorrelation(error)
    order = min(_ORDER, len(error) // 40)
    past, future = correlation[:order].copy(), correlation[ahead : ahead + order]
    past[0] += 1e-9  # a record without noise is all but singular
    return float(np.clip(1 - future @ solve_toeplitz(past, future), 0, 1))
