"""A model's response to a held OP history, exact for fractional dead time.

The transfer function is split into first-order modes, each of which is one short filter. That
stays accurate for lags of a tenth of a sample or of a million, where one long filter would not.
An OP with only a few steps needs no filter: see `few_steps`.
"""

import cmath
import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.identification.decays import Decays
from tuning_core.identification.few_steps import FewSteps
from tuning_core.identification.modes import SPREAD, Mode, modes_of
from tuning_core.model import Model
from tuning_core.recursion import accumulate

_MAX_GRID_PER_SAMPLE = 6  # bounds the work on a record with long gaps
_FEW_SAMPLES = 100  # as an analyser gives: each move's timing then counts, and a fine grid is cheap
_ON_GRID = 0.02  # of a period: less jitter than this is lost in any dead time


class HeldInput:
    """OP's change since the start, laid on an even grid, and the times at which PV is wanted."""

    def __init__(self, op_time: Floats, op_change: Floats, sample_time: Floats) -> None:
        self._op_time, self._sample_time = op_time, sample_time
        start, duration = op_time[0], sample_time[-1] - op_time[0]
        self.step = _grid_step(op_time, op_time[1:][np.diff(op_change) != 0], sample_time)
        self._edges = start + self.step * np.arange(math.ceil(duration / self.step - 1e-6) + 3)
        self._times = np.append(op_time, max(self._edges[-1], op_time[-1]) + self.step)
        self._spans = np.diff(self._times)
        self._position = (sample_time - start) / self.step
        self._grid = np.arange(len(self._edges) - 1, dtype=float)
        self._is_on_grid = np.abs(self._position - np.arange(len(sample_time))).max() <= 1e-9
        self._decays = Decays(self.step * self._grid)
        self._lay_on_grid(op_change)

    def with_change(self, op_change: Floats) -> "HeldInput":
        """Another OP at the same times. Where it can, it shares this one's grid."""
        if not self._has_grid_for_any_op:
            return HeldInput(self._op_time, op_change, self._sample_time)
        other = copy(self)
        other._lay_on_grid(op_change)
        return other

    def respond(
        self, lags: Sequence[complex], delay: float, integrating: bool, with_rate: bool = True
    ) -> list[Floats]:
        """The response at unit gain, and its rate of change, which a lead multiplies.

        A negative lag is an unstable pole. Its mode is run backwards in time, where it dies away.
        That differs from the true response by one growing exponential, and unlike it stays bounded.
        """
        modes = modes_of(lags)
        if self._few_steps and delay >= 0 and all(lag.real > 0 for lag in lags):
            signals = self._few_steps.respond(modes, delay, integrating, with_rate)
            return [self._at_samples(each, 0) for each in signals]
        whole, fraction = divmod(delay / self.step, 1.0)
        signals = self._filtered(modes, fraction, integrating, with_rate)
        return [self._at_samples(each, int(whole)) for each in signals]

    def simulate(self, model: Model) -> Floats:
        """The change in PV, from rest."""
        lags = [*model.lags, *(lag for pair in model.pairs for lag in pair.lags)]
        if model.runaway:
            lags.append(-model.runaway)
            return -model.runaway * model.gain * self.respond(lags, model.delay, False)[0]
        if not model.order or (model.lead and model.order == 1):
            lags.append(self.step * SPREAD)  # a jump needs a mode to carry it
        response, rate = self.respond(lags, model.delay, model.integrating)
        return model.gain * (response + model.lead * rate)

    @cached_property
    def _has_grid_for_any_op(self) -> bool:
        op_time, sample_time = self._op_time, self._sample_time
        without_moves = _grid_step(op_time, np.empty(0), sample_time)
        return without_moves == _grid_step(op_time, op_time, sample_time)

    def _lay_on_grid(self, op_change: Floats) -> None:
        """Each cell gets its mean, so a move between two grid points keeps its timing."""
        area = np.concatenate([[0.0], (op_change * self._spans).cumsum()])
        self._area = np.interp(self._edges, self._times, area)
        self._cells = (self._area[1:] - self._area[:-1]) / self.step
        self._few_steps = FewSteps.of(self._cells, self._decays)

    def _filtered(
        self, modes: Sequence[Mode], fraction: float, integrating: bool, with_rate: bool
    ) -> list[Floats]:
        """On the grid, with a dead time of this fraction of a cell."""
        response, rate = np.zeros(len(self._cells)), np.zeros(len(self._cells))
        for lag, weight in modes:
            mode = weight * self._lagged(lag, fraction)
            response += (-lag * mode if integrating else mode).real
            if with_rate:
                rate += (mode if integrating else -mode / lag).real
        if integrating:
            response += self._area[:-1]
            response[1:] -= fraction * self.step * self._cells[:-1]
        return [response, rate] if with_rate else [response]

    def _at_samples(self, signal: Floats, cells_late: int) -> Floats:
        count = len(self._position)
        if not (self._is_on_grid and 0 <= cells_late < count):
            return np.asarray(np.interp(self._position - cells_late, self._grid, signal))
        if not cells_late:
            return signal[:count]
        shifted = np.empty(count)
        shifted[:cells_late], shifted[cells_late:] = signal[0], signal[: count - cells_late]
        return shifted

    def _lagged(self, lag: complex, fraction: float) -> Floats:
        exp = cmath.exp if lag.imag else math.exp
        cell = self.step / (lag if lag.imag else lag.real)
        decay, partial = exp(-cell), exp(-(1 - fraction) * cell)  # type: ignore[arg-type]
        taken_in = np.convolve(self._cells, [0, 1 - partial, partial - decay])[:-2]
        if lag.real < 0:
            backwards = np.append(self._cells[-1], -taken_in[:0:-1] / decay)
            return accumulate(backwards, 1 / decay)[::-1]
        return accumulate(taken_in, decay)


def _grid_step(op_time: Floats, moves: Floats, sample_time: Floats) -> float:
    """The sampling period if everything falls on its grid, and a finer step if not."""
    duration = float(sample_time[-1] - op_time[0])
    period = float(np.median(np.diff(sample_time)))
    position = (np.concatenate([sample_time, moves]) - op_time[0]) / period
    on_grid = np.abs(position - np.round(position)).max() < _ON_GRID
    finest = duration / (_MAX_GRID_PER_SAMPLE * len(sample_time))
    if not on_grid and len(sample_time) < _FEW_SAMPLES:
        return max(period / _MAX_GRID_PER_SAMPLE, finest)
    return max(period if on_grid else period / 2, finest)
