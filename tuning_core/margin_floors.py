"""Floors under the margins of many models at once, so that few need a Nyquist curve of their own.

Between two frequencies of a shared grid, L stays in a box of magnitude and phase. No margin can be
less than it is at the worst corner of any box. A floor only ever rules a model out: each figure in
a verdict comes from `compute_margins`.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tuning_core import open_loop
from tuning_core.algorithm import Algorithm, ControlLaw
from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.model import Model
from tuning_core.open_loop import OpenLoop, magnitude_of

_FEW = 6  # models: their own curves cost less than a shared grid
_POINTS_PER_DECADE = 100
_DECADES_PAST_MODELS = 4
_CLEAR_OF_ENDS = 100  # corners this far inside the grid leave |L| on its asymptotes outside it
_LARGE, _SMALL = 10.0, 0.02  # where every |L| is beyond these, the phase is not looked at
# A curve strays from a chord by its bend times step² / 8: on this grid, and on a model's own.
_STRAY = (math.log(10) / _POINTS_PER_DECADE) ** 2 / 8
_OWN_STRAY = (math.log(10) / open_loop.POINTS_PER_DECADE) ** 2 / 8
_OWN_DELAY_BEND = 4.0  # just over π: from there on, a model's own grid follows the spiral
_UNITY = Model(1.0)


class Floors(NamedTuple):
    """One entry for each model. All four are 0 unless the loop is sure to be stable.

    distance: from the curve to −1, which is 1 / Ms. The others are as in `Margins`.
    """

    distance: Floats
    gain: Floats
    gain_reduction: Floats
    phase: Floats


def margin_floors(models: Sequence[Model], gains: Gains, algorithm: Algorithm) -> Floors:
    unknown = Floors(*np.zeros((4, len(models))))
    is_ordinary = gains.ki and all(0 <= term / gains.ki < math.inf for term in gains.terms)
    if len(models) <= _FEW or not is_ordinary:
        return unknown
    grid, block = _grid(tuple(models), algorithm.delay), OpenLoop(_UNITY, gains, algorithm)
    if not grid.spans(block.law):
        return unknown
    return _Boxes(grid, block).floors()


class _Grid:
    """Each model is a row, and each frequency a column."""

    def __init__(self, models: Sequence[Model], block_delay: float) -> None:
        times = [time for model in models for time in _times(model) if time] or [1.0]
        times += [block_delay] if block_delay else []
        low = -math.log10(max(times)) - _DECADES_PAST_MODELS
        high = -math.log10(min(times)) + _DECADES_PAST_MODELS
        self.frequency = 10 ** np.arange(low, high, 1 / _POINTS_PER_DECADE)
        self.magnitude, self.phase = np.empty((2, len(models), len(self.frequency)))
        for row, model in enumerate(models):
            self.magnitude[row] = magnitude_of(model, self.frequency)
            self.phase[row] = model.phase(self.frequency)
        self.least, self.most = self.magnitude.min(axis=0), self.magnitude.max(axis=0)
        self.sign = np.sign([model.gain for model in models])
        self.bend = np.array([_model_bend(model) for model in models])
        self.delay = np.array([model.delay + block_delay for model in models])

    def spans(self, law: ControlLaw) -> bool:
        times = [law.filter_time, law.pv_filter, law.c1 / law.c0, math.sqrt(law.c2 / law.c0)]
        times += [law.c2 / law.c1] if law.c1 else []
        low, high = self.frequency[0] * _CLEAR_OF_ENDS, self.frequency[-1] / _CLEAR_OF_ENDS
        return all(low < 1 / time < high for time in times if time)


_grid = lru_cache(maxsize=4)(_Grid)  # plausible, elsewhere, and both with the unlikely in a search


class _Boxes:
    """Each column is the stretch between two frequencies."""

    def __init__(self, grid: _Grid, block: OpenLoop) -> None:
        size, turn = block.polar(grid.frequency)
        if block.low_gain < 0:
            turn = turn + np.pi  # the process's own negative sign takes it back
        first = max(0, int(np.argmax(grid.least * size < _LARGE)) - 1)
        last = len(size) - int(np.argmax((grid.most * size > _SMALL)[::-1])) + 1
        band = slice(first, max(last, first + 2))
        magnitude, phase = grid.magnitude[:, band] * size[band], grid.phase[:, band] + turn[band]
        delay_phase = np.outer(grid.delay, grid.frequency[band][1:])
        any_phase = delay_phase >= open_loop.ANY_PHASE_BEYOND
        bend = grid.bend[:, None] + _bend(4, [damping for _, damping in block.resonances()])
        stray = _STRAY * bend + _OWN_STRAY * (bend + _OWN_DELAY_BEND)
        spread = np.exp(np.minimum(stray, 100))  # any more would overflow, and tell no less
        least, most = _ends(magnitude)
        self.least, self.most = least / spread, most * spread
        least, most = _ends(phase)
        middle, half = (least + most) / 2, (most - least) / 2 + stray + _STRAY * delay_phase
        self.on_first_turn = np.abs(middle) + half < np.pi
        within_turn = np.abs(middle - 2 * np.pi * np.rint(middle / (2 * np.pi)))
        # The least angle from the negative axis.
        self.angle = np.where(any_phase, 0.0, np.maximum(np.pi - within_turn - half, 0.0))
        to_chord = _distance_by_chord(magnitude, phase, self.most, _STRAY * (bend + delay_phase))
        self.distance = np.maximum(self._distance_by_box(), np.where(any_phase, 0.0, to_chord))
        # The least |L| below the band, and the most above it.
        self.head = np.minimum(self.least[:, 0], _LARGE / spread[:, 0])
        self.tail = np.maximum(self.most[:, -1], _SMALL * spread[:, 0])
        before, end = (grid.magnitude[:, -2:] * size[-2:]).T
        self.has_plain_ends = (self.head > 1) & (self.tail < 1) & (end < 1.001 * before)
        self.has_right_sign = grid.sign * block.low_gain > 0

    def floors(self) -> Floors:
        distance = np.minimum(self.distance.min(axis=1), np.minimum(self.head - 1, 1 - self.tail))
        on_axis, crosses_one = self.angle == 0, (self.least <= 1) & (self.most >= 1)
        inside = self.most.max(axis=1, where=on_axis & (self.least < 1), initial=0.0)
        outside = self.least.min(axis=1, where=on_axis & (self.most >= 1), initial=np.inf)
        phase = self.angle.min(axis=1, where=crosses_one, initial=np.pi)
        # With every crossover on the spiral's first turn, the curve cannot wind round −1.
        is_stable = self.on_first_turn.all(axis=1, where=crosses_one) & (distance > _SMALL)
        is_stable &= self.has_plain_ends & self.has_right_sign
        gain, reduction = 1 / np.maximum(inside, self.tail), np.minimum(outside, self.head)
        return Floors(*np.where(is_stable, [distance, gain, reduction, np.degrees(phase)], 0.0))

    def _distance_by_box(self) -> Floats:
        cosine = np.cos(self.angle)
        nearest = np.clip(cosine, self.least, self.most)
        distance: Floats = np.sqrt((nearest - cosine) ** 2 + 1 - cosine**2)
        return distance


def _distance_by_chord(magnitude: Floats, phase: Floats, most: Floats, stray: Floats) -> Floats:
    """Much tighter than a box where the steps are small, and fitted models differ little in Ms."""
    nearer_end, _ = _ends(1 + magnitude * (magnitude + 2 * np.cos(phase)))  # |1 + L|²
    step = np.diff(np.log(magnitude + 1e-300)) ** 2 + np.diff(phase) ** 2  # |Δ ln L|²
    to_chord = np.sqrt(np.maximum(nearer_end - most**2 * step / 4, 0.0))
    distance: Floats = to_chord - most * (step / 8 + stray)
    return distance


def _ends(values: Floats) -> tuple[Floats, Floats]:
    return np.minimum(values[:, :-1], values[:, 1:]), np.maximum(values[:, :-1], values[:, 1:])


def _times(model: Model) -> list[float]:
    paired = [abs(lag) for pair in model.pairs for lag in pair.lags]
    return [*model.lags, *paired, abs(model.lead), model.delay, model.runaway]


def _model_bend(model: Model) -> float:
    return _bend(model.order + 1, [0.5 / math.sqrt(pair.alpha) for pair in model.pairs])


def _bend(roots: int, dampings: Sequence[float]) -> float:
    """The most that these poles and zeros add to the second derivative of ln L by ln ω."""
    return roots / 2 + sum(damping**-2 for damping in dampings if damping < 1)
