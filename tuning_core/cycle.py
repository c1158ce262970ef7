"""A periodic load, and what a loop makes of it."""

import math
from typing import NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.model import Model


class Cycle(NamedTuple):
    """A sine in PV: its period in seconds, and its amplitude."""

    period: float
    amplitude: float

    def amplification(self, model: Model, gains: Gains, algorithm: Algorithm) -> float:
        """Its size in automatic over its size in manual, which is |S| at its frequency."""
        frequency = np.array([2 * math.pi / self.period])
        s = 1j * frequency
        block = algorithm.law(gains).transfer(s) * np.exp(-algorithm.delay * s)
        return float(1 / np.abs(1 + block * model.frequency_response(frequency))[0])
