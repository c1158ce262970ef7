"""The gains at which one shape of controller breaks a margin, on many models at once.

Scaling the gain by k moves each point of L along a straight line from the origin. So each point
forbids a range of k, and the ends of that range have a closed form.
"""

from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.methods.search_gate import SearchGate
from tuning_core.open_loop import OpenLoop
from tuning_core.sampled import sampled_loops

_SPARE = 1.002  # in each margin, for what lies between two frequencies and for rounding
_GRID_GAP = 1.02  # a narrower gap between two ranges is only the frequency grid's


class Ranges(NamedTuple):
    low: Floats
    high: Floats

    def highest_free(self, most: float) -> float:
        """A dominant lag also forbids a range of low gains, so the answer is sought from above."""
        for _ in range(len(self.low)):  # each step passes at least one range for good
            in_the_way = (self.low < most) & (most < _GRID_GAP * self.high)
            if not in_the_way.any():
                break
            most = float(self.low[in_the_way].min())
        return most


class ForbiddenGains:
    """Each model is a row. The columns are the frequencies of `typical`, from `slowest` up."""

    def __init__(self, gate: SearchGate, typical: OpenLoop, slowest: float) -> None:
        self._gate, limits = gate, gate.limits_by_model
        frequency = typical.frequencies()
        frequency = frequency[frequency > slowest]
        self._s, self._algorithm = 1j * frequency, typical.algorithm
        self._any_phase = frequency >= typical.any_phase_frequency
        responses = np.array([model.frequency_response(frequency) for model in limits])
        self._responses = responses * np.exp(-self._s * typical.algorithm.delay)
        ms, gain, phase = np.array(
            [(each.max_ms, each.min_gain_margin, each.min_phase_margin) for each in limits.values()]
        ).T
        self._ms, self._gain_margin = 1 + (ms - 1) / _SPARE, gain * _SPARE
        self._phase_margin = np.radians(phase) * _SPARE**2
        self._largest = np.abs(self._responses).max(axis=0)
        self._harmless = min(1 - 1 / self._ms.min(), 1 / self._gain_margin.max())  # as |L|

    def of(self, shape: Gains, most: float) -> Ranges:
        """The factors, up to `most`, by which `shape` may not be scaled."""
        block = self._algorithm.law(shape).transfer(self._s)
        matters = most * self._largest * np.abs(block) > self._harmless
        band = slice(np.flatnonzero(matters).max(initial=0) + 2)
        loop = self._responses[:, band] * block[band]
        size = np.sqrt(loop.real**2 + loop.imag**2) + 1e-300
        # Where dead time turns the phase faster than the grid, the worst phase is sure to occur.
        cosine = np.where(self._any_phase[band], 1.0, -loop.real / size)  # of the angle from −1
        parts = [_by_ms(size, cosine, self._ms[:, None]), self._by_scan(shape)]
        parts.append(self._by_gain_margin(size, cosine, loop.imag))
        if (np.sin(self._phase_margin / 2) > 0.5 / self._ms).any():  # else Ms sees to it
            parts.append(self._by_phase_margin(size, cosine))
        return Ranges(*map(np.concatenate, zip(*parts, strict=True)))

    def _by_scan(self, shape: Gains) -> Ranges:
        loop = sampled_loops(self._gate.plausible, shape, self._algorithm)
        size = np.abs(loop) + 1e-300
        return _by_ms(size, -loop.real / size, 1 + (self._gate.most_sampled_ms - 1) / _SPARE)

    def _by_gain_margin(self, size: Floats, cosine: Floats, imaginary: Floats) -> Ranges:
        """Round each gain that puts a crossing of the negative axis on −1."""
        crosses = (imaginary[:, :-1] * imaginary[:, 1:] < 0) & (cosine[:, 1:] > 0)
        row, column = np.nonzero(crosses)
        critical = 1 / _at_zero(imaginary, size, row, column)
        return Ranges(critical / self._gain_margin[row], critical * self._gain_margin[row])

    def _by_phase_margin(self, size: Floats, cosine: Floats) -> Ranges:
        """The gains that put the crossover where the phase is too near a half turn."""
        excess = cosine - np.cos(self._phase_margin)[:, None]
        row, column = np.nonzero((excess[:, :-1] > 0) | (excess[:, 1:] > 0))
        edge = _at_zero(excess, size, row, column)
        ends = [np.where(excess[row, at] > 0, size[row, at], edge) for at in (column, column + 1)]
        return Ranges(1 / np.maximum(*ends), 1 / np.minimum(*ends))


def _by_ms(size: Floats, cosine: Floats, ms: Floats | float) -> Ranges:
    """|1 + k L| = 1/Ms is a quadratic in k."""
    discriminant = cosine**2 - (1 - ms**-2)
    hits = (cosine > 0) & (discriminant > 0)
    root, cosine, size = np.sqrt(discriminant[hits]), cosine[hits], size[hits]
    return Ranges((cosine - root) / size, (cosine + root) / size)


def _at_zero(signal: Floats, values: Floats, row: np.ndarray, column: np.ndarray) -> Floats:
    """`values` where `signal` passes through zero, between each `column` and the next."""
    before, after = signal[row, column], signal[row, column + 1]
    share = np.abs(before) / (np.abs(before) + np.abs(after) + 1e-300)
    found: Floats = (1 - share) * values[row, column] + share * values[row, column + 1]
    return found
