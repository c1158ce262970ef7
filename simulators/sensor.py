"""The transmitter of one loop: from the true PV to the measured one."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from simulators.spec import ProcessSpec

_BATCH = 1024


class Sensor:
    """Adds noise, quantises, and saturates at the process limits."""

    def __init__(self, spec: ProcessSpec, scan: float, random: np.random.Generator) -> None:
        memory = math.exp(-scan / spec.noise_time) if spec.noise_time else 0.0
        self._noise = _noise(spec.noise, memory, random) if spec.noise else itertools.repeat(0.0)
        self._quantum = spec.quantum
        self._low, self._high = spec.limits or (-math.inf, math.inf)

    def measure(self, true_pv: float) -> float:
        """The reading for one scan."""
        pv = true_pv + next(self._noise)
        if self._quantum:
            pv -= math.remainder(pv, self._quantum)
        return pv if self._low <= pv <= self._high else min(max(pv, self._low), self._high)


def _noise(deviation: float, memory: float, random: np.random.Generator) -> Iterator[float]:
    """First-order Gaussian noise that has the given deviation from its first sample on."""
    sample = random.normal(0.0, deviation)
    shock_deviation = deviation * math.sqrt(1 - memory**2)
    while True:
        for shock in random.normal(0.0, shock_deviation, _BATCH).tolist():
            sample = memory * sample + shock
            yield sample
