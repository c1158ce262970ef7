"""A model's response to a held OP history, exact for fractional dead time.

The transfer function is split into first-order modes, each of which is one short filter. That
stays accurate for lags of a tenth of a sample or of a million, where one long filter would not.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.model import Model
from tuning_core.recursion import accumulate

_SPREAD = 1e-3  # equal lags have no modes of their own, so they are moved this far apart
_MAX_GRID_PER_SAMPLE = 6  # bounds the work on a record with long gaps
_FEW_SAMPLES = 100  # as an analyser gives: each move's timing then counts, and a fine grid is cheap
_ON_GRID = 0.02  # of a period: less jitter than this is lost in any dead time


class HeldInput:
    """OP's change since the start, laid on an even grid, and the times at which PV is wanted."""

    def __init__(self, op_time: Floats, op_change: Floats, sample_time: Floats) -> None:
        start, duration = op_time[0], sample_time[-1] - op_time[0]
        self.step = _grid_step(op_time, op_change, sample_time)
        edges = start + self.step * np.arange(math.ceil(duration / self.step - 1e-6) + 3)
        # Each cell gets its mean, so a move between two grid points keeps its timing.
        times = np.append(op_time, max(edges[-1], op_time[-1]) + self.step)
        area = np.concatenate([[0.0], np.cumsum(op_change * np.diff(times))])
        self._area = np.interp(edges, times, area)
        self._cells = np.diff(self._area) / self.step
        self._position = (sample_time - start) / self.step
        self._grid = np.arange(len(self._cells), dtype=float)
        self._is_on_grid = np.allclose(self._position, np.arange(len(sample_time)), 0, 1e-9)

    def respond(
        self, lags: Sequence[complex], delay: float, integrating: bool, with_rate: bool = True
    ) -> list[Floats]:
        """The response at unit gain, and its rate of change, which a lead multiplies.

        A negative lag is an unstable pole. Its mode is run backwards in time, where it dies away.
        That differs from the true response by one growing exponential, and unlike it stays bounded.
        """
        whole, fraction = divmod(delay / self.step, 1.0)
        response, rate = np.zeros(len(self._cells)), np.zeros(len(self._cells))
        lags = _spread(lags)
        for index, lag in enumerate(lags):
            if lag.imag < 0:
                continue  # its conjugate counts twice instead
            others = (other for place, other in enumerate(lags) if place != index)
            weight = math.prod(lag / (lag - other) for other in others) * (2 if lag.imag else 1)
            mode = weight * self._lagged(lag, fraction)
            response += (-lag * mode if integrating else mode).real
            if with_rate:
                rate += (mode if integrating else -mode / lag).real
        if integrating:
            response += self._area[:-1]
            response[1:] -= fraction * self.step * self._cells[:-1]
        return [self._at_samples(each, int(whole)) for each in (response, rate)[: 1 + with_rate]]

    def simulate(self, model: Model) -> Floats:
        """The change in PV, from rest."""
        lags = [*model.lags, *(lag for pair in model.pairs for lag in pair.lags)]
        if model.runaway:
            lags.append(-model.runaway)
            return -model.runaway * model.gain * self.respond(lags, model.delay, False)[0]
        if not model.order or (model.lead and model.order == 1):
            lags.append(self.step * _SPREAD)  # a jump needs a mode to carry it
        response, rate = self.respond(lags, model.delay, model.integrating)
        return model.gain * (response + model.lead * rate)

    def _at_samples(self, signal: Floats, cells_late: int) -> Floats:
        count = len(self._position)
        if not (self._is_on_grid and 0 <= cells_late < count):
            return np.asarray(np.interp(self._position - cells_late, self._grid, signal))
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


def _spread(lags: Sequence[complex]) -> list[complex]:
    """The lags, all different, with nearly the same sum. Real ones come back as floats."""
    upper = sorted((lag for lag in lags if lag.imag >= 0), key=abs)
    middle = (len(upper) - 1) / 2
    spread = [lag * (1 + _SPREAD * (place - middle)) for place, lag in enumerate(upper)]
    real = [lag.real for lag in spread if not lag.imag]
    return [*real, *(each for lag in spread if lag.imag for each in (lag, lag.conjugate()))]


def _grid_step(op_time: Floats, op_change: Floats, sample_time: Floats) -> float:
    """The sampling period if everything falls on its grid, and a finer step if not."""
    duration = float(sample_time[-1] - op_time[0])
    period = float(np.median(np.diff(sample_time)))
    moves = op_time[1:][np.diff(op_change) != 0]
    position = (np.concatenate([sample_time, moves]) - op_time[0]) / period
    on_grid = np.abs(position - np.round(position)).max() < _ON_GRID
    finest = duration / (_MAX_GRID_PER_SAMPLE * len(sample_time))
    if not on_grid and len(sample_time) < _FEW_SAMPLES:
        return max(period / _MAX_GRID_PER_SAMPLE, finest)
    return max(period if on_grid else period / 2, finest)
