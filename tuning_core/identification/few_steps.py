"""The response to an OP that makes only a few steps: one step response, shifted and added up.

That is several times as quick as a filter, which must go sample by sample.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import daxpy

from tuning_core.arrays import Floats
from tuning_core.identification.decays import Decays
from tuning_core.identification.modes import Mode

_MOST_STEPS = 24  # about where adding them up takes as long as a filter
_ROUNDING = 1e-9  # of OP's largest change


class FewSteps:
    """`steps` holds the cell at whose start each one is made, and its size."""

    def __init__(self, steps: Sequence[tuple[int, float]], decays: Decays) -> None:
        self._steps, self._decays = steps, decays
        self._cell, self._count = float(decays.time[1]), len(decays.time)

    @classmethod
    def of(cls, cells: Floats, decays: Decays) -> "FewSteps | None":
        """From OP's mean in each cell of the even grid of `decays`. None if it moves too often."""
        sizes = cells.copy()
        sizes[1:] -= cells[:-1]
        places = np.flatnonzero(~(np.abs(sizes) <= _ROUNDING * np.abs(cells).max()))
        if len(places) > _MOST_STEPS:
            return None
        steps = list(zip(places.tolist(), sizes[places].tolist(), strict=True))
        return cls(steps, decays)

    def respond(
        self, modes: Sequence[Mode], delay: float, integrating: bool, with_rate: bool
    ) -> list[Floats]:
        """As `HeldInput.respond` does, on the grid, for stable modes and a delay of 0 or more."""
        whole, fraction = divmod(delay / self._cell, 1.0)
        head_start = (1 - fraction) * self._cell  # by the first grid point that shows a step
        response: Floats = np.zeros(self._count)
        rate: Floats = np.zeros(self._count)
        final_response, final_rate = 0.0, 0.0
        for lag, weight in modes:
            in_response = -lag * weight if integrating else weight
            exp = cmath.exp if lag.imag else math.exp
            left = exp(-head_start / lag)  # type: ignore[arg-type]
            decay = self._decays.at(1 / lag)
            final_response += in_response.real
            response = _plus(response, -in_response * left, decay)
            if with_rate:
                in_rate = -in_response / lag
                final_rate += in_rate.real
                rate = _plus(rate, -in_rate * left, decay)
        if integrating:
            response += self._decays.time
            final_response += head_start
        signals = [self._added_up(response + final_response, int(whole) + 1)]
        if with_rate:
            signals.append(self._added_up(rate + final_rate, int(whole) + 1))
        return signals

    def _added_up(self, step_response: Floats, cells_late: int) -> Floats:
        total = np.zeros(self._count)
        for place, size in self._steps:
            start = place + cells_late
            if start < self._count:
                # total[start:] += size * step_response, without an array in between
                total = daxpy(step_response, total, self._count - start, size, 0, 1, start)
        return total


def _plus(total: Floats, factor: complex, signal: Floats) -> Floats:
    """Adds the real part of the product, in place."""
    if isinstance(factor, complex):
        total += (factor * signal).real
        return total
    return daxpy(signal, total, len(total), factor)
