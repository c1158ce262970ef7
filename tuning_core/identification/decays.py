"""e^(−rate t) at fixed times, for the thousands of rates that a fit tries."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tuning_core.arrays import Floats

_DIED_OUT = 300.0  # time constants: further on, numbers underflow, which is ten times as slow
_EVEN = 1e-13  # of the last time: no more than rounding


class Decays:
    """The times must rise, from 0 or later."""

    def __init__(self, time: Floats) -> None:
        self.time = time
        self._end = float(time[-1])

    def at(self, rate: complex) -> NDArray[Any]:
        """Real for a rate that is a float."""
        if isinstance(rate, complex) and self._blocks:
            # A complex exponential is dear, and e^(a + b) = e^a e^b needs only a few of them.
            starts, offsets = self._blocks
            table = np.exp(-rate * starts).dot(np.exp(-rate * offsets))
            return np.asarray(table.ravel()[: len(self.time)])
        if rate.real * self._end > _DIED_OUT:
            return np.asarray(np.exp(-rate * np.minimum(self.time, _DIED_OUT / rate.real)))
        return np.asarray(np.exp(-rate * self.time))

    @cached_property
    def _blocks(self) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """A column and a row whose sums are the times, if those are evenly spaced."""
        time = self.time
        if np.abs(time - np.linspace(time[0], self._end, len(time))).max() > _EVEN * self._end:
            return None
        length = math.isqrt(len(time))
        return time[::length, None] + 0j, time[None, :length] - time[0] + 0j
