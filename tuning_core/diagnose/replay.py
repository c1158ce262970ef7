"""The error that other gains would have left, under the very loads that a loop has had."""

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Complexes, Floats
from tuning_core.gains import Gains
from tuning_core.model import Model

_NEARLY_STEADY = 1e-3  # of the lowest frequency: stands in for 0, where an integrator has no value


def replayed_error(
    error: Floats, spacing: float, model: Model, ran: Gains, other: Gains, algorithm: Algorithm
) -> Floats:
    """Whatever upsets a loop reaches its error through 1 / (1 + L), so one filter swaps the gains.

    The other gains must be stable on the model, and OP must have stayed off its limits.
    """
    size = 2 << len(error).bit_length()
    frequency = 2 * np.pi * np.arange(size // 2 + 1) / (size * spacing)
    frequency[0] = _NEARLY_STEADY * frequency[1]
    process = model.frequency_response(frequency) * np.exp(-1j * frequency * algorithm.delay)

    def return_difference(gains: Gains) -> Complexes:
        difference: Complexes = 1 + process * algorithm.law(gains).transfer(1j * frequency)
        return difference

    spectrum = np.fft.rfft(error, size) * return_difference(ran) / return_difference(other)
    return np.fft.irfft(spectrum)[: len(error)]
