"""The models that the data cannot rule out.

They lie on the edge of a likelihood region, where the things that matter are at their extremes.
The linearised fit points the way, and the true cost says how far to go.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyevd

from tuning_core.arrays import Floats
from tuning_core.identification.candidates import (
    RESONANT,
    complexity,
    is_credible,
    is_plain,
    plain_fit,
)
from tuning_core.identification.descent import NUDGE
from tuning_core.identification.least_squares import nearest_within
from tuning_core.identification.regression import Fit, Regression
from tuning_core.model import Model

# Rises in chi-squared for 95 % confidence. An interval can be missed at either end (3.84, and a
# little for edges found along straight lines), but a bound on Ms only from above.
_TWO_SIDED = 4.4
_ONE_SIDED = 2.71
_ONE_IN_A_THOUSAND = 9.55
_RIVAL_PENALTY = 1.5  # for each further parameter, which by chance alone gains about 1
_EVIDENCE = 16.0  # chi-squared: four standard deviations
# Chi-squared trusts the noise model. A coarse sensor or a wandering load breaks that, and has
# lent a pair or a zero up to 60 on processes that have neither.
_DECISIVE = 100.0
_FINEST_PERIOD = 1e-3  # of the total time, for a block that is continuous
_PHASES = np.radians([-110, -180])  # about where a PI loop crosses over, and the half turn
# Which of a region's traits to follow, and which ways.
_EVERY_WAY = slice(None), (1, -1)
_OVERALL = slice(3), (1, -1)  # gain, total time and dead time
_HARSHER = slice(2, 5), (1,)  # more dead time, or more gain and lag near the phase crossover
_DRIFT_GAIN_RATIO = 2.0  # a drift that halves or doubles the gain has replaced the response
_ZERO_GAIN_RATIO = 1.5  # a zero that changes the gain by more is imitating a drift
_SAME_DIRECTION = 0.98  # the cosine of 11°: two such directions end at nearly the same model
_AT_BOUND = 1e-3  # of a parameter's scale: the optimiser stops just short of a bound
# The edge counts as found within 15 % of the rise in cost, which is 7 % of the distance.
_EDGE_INSIDE = 0.85
_EDGE_OUTSIDE = 1.15
_MOST_TRIALS = 7  # along one direction; a quadratic cost needs two
_MOST_GROWTH = 3.0  # of the step in one trial, since a flat cost suggests an endless one


class Uncertainty(NamedTuple):
    """`plausible` and `unlikely` are as in a `Process`. The `extremes` end the intervals."""

    plausible: list[Model]
    extremes: list[Model]
    unlikely: list[Model]


def uncertainty(regression: Regression, best: Fit, fits: Sequence[Fit]) -> Uncertainty:
    frequencies = critical_frequencies(best.model, regression.record.period)
    found = Uncertainty([], [], [])
    for its_regression, fit, handicap in _rivals(regression, best, fits):
        if handicap >= _ONE_IN_A_THOUSAND:
            continue
        region = _Region(its_regression, fit, frequencies)
        for models, room, ways in (
            (found.plausible, _ONE_SIDED - handicap, _EVERY_WAY),
            (found.extremes, _TWO_SIDED - handicap, _OVERALL),
            (found.unlikely, _ONE_IN_A_THOUSAND - handicap, _HARSHER),
        ):
            edge = [fit.model, *region.edge(room, *ways)] if room > 0 else []
            if its_regression is not regression:
                # On one short step a drift can stand in for the whole response: no rival at all.
                edge = [model for model in edge if _has_gain_near(model, best, _DRIFT_GAIN_RATIO)]
            if fit.structure.lead and not best.structure.lead:
                edge = [model for model in edge if _has_gain_near(model, best, _ZERO_GAIN_RATIO)]
            if fit.cost > best.cost - _EVIDENCE:
                edge = [model for model in edge if not _is_far_fetched(model, best.model)]
            models += edge
    return found


def _rivals(
    regression: Regression, best: Fit, fits: Sequence[Fit]
) -> Iterator[tuple[Regression, Fit, float]]:
    """The best fit and its rivals, each with how much of the region it has used up already."""
    # Equal lags are a slice of their free structure, whose region holds them if they are plausible.
    covered = {replace(fit.structure, equal=True) for fit in fits if not fit.structure.equal}
    for fit in fits:
        handicap = fit.cost - best.cost + _RIVAL_PENALTY * (complexity(fit) - complexity(best))
        if fit.structure.order == best.structure.order and _same_family(fit, best):
            handicap = 0.0
        if fit.structure not in covered and _is_real_rival(fit, best):
            yield regression, fit, max(handicap, 0.0)
    if not is_plain(best.model):
        # A pair or a zero earns no bolder gains than plain lags would, unless the data demands it.
        plain = plain_fit(regression, best.structure.integrating)
        if plain.cost - best.cost < _DECISIVE:
            yield regression, plain, 0.0
    if not (regression.drift or regression.balanced or best.model.integrating):
        # A drift too slight to prove may still be there, and would have bent the fit.
        drifting = replace(regression, drift=True)
        fit = drifting.optimise(best.structure, best.parameters, effort=8)
        yield drifting, fit, max(fit.cost - best.cost + 1, 0.0)


def _is_far_fetched(model: Model, best: Model) -> bool:
    """A resonance or a jump too quick for the record to show fits any record, and would forbid
    every derivative. An inverse response that a further lag rounds off can pass for dead time."""
    further_lags = model.small_time - model.delay - abs(model.lead)
    if model.lead and not best.lead and not 0 < -model.lead < further_lags:
        return True
    return not best.pairs and any(pair.alpha > RESONANT for pair in model.pairs)


def critical_frequencies(model: Model, period: float) -> Floats:
    """Where a PI and a PID loop on this model come closest to instability."""
    period = period or _FINEST_PERIOD * model.total_time
    frequency = np.geomspace(0.1 / (model.total_time + period), np.pi / period, 200)
    phase = replace(model, runaway=0.0).phase(frequency)  # whose own half turn is at low frequency
    phase = np.minimum.accumulate(phase - frequency * period / 2)
    return np.interp(-_PHASES, -phase, frequency)


def _is_real_rival(fit: Fit, best: Fit) -> bool:
    """A zero that cancels a lag fits any record, and says nothing. It needs evidence."""
    if not fit.structure.lead or _same_family(fit, best):
        return True
    model = fit.model
    similar = _has_gain_near(model, best, _ZERO_GAIN_RATIO)
    return similar and (-2 * best.model.delay < model.lead < 0 or fit.cost < best.cost - _EVIDENCE)


def _has_gain_near(model: Model, best: Fit, ratio: float) -> bool:
    return 1 / ratio < model.gain / best.model.gain < ratio


def _same_family(one: Fit, other: Fit) -> bool:
    first, second = one.structure, other.structure
    return replace(first, order=0, equal=False) == replace(second, order=0, equal=False)


class _Region:
    """A point in it is a change of each parameter in its scale, followed by the distance of gain
    and lead from their best values in standard deviations."""

    def __init__(self, regression: Regression, fit: Fit, frequencies: Floats) -> None:
        self._regression, self._fit, self._frequencies = regression, fit, frequencies
        self._scales = fit.structure.scales(fit.parameters, regression.record)
        low, high = fit.structure.bounds(regression.record)
        free = np.full(fit.own, np.inf)
        self._low = np.append((low - fit.parameters) / self._scales, -free)
        self._high = np.append((high - fit.parameters) / self._scales, free)

        neighbours = regression.neighbours(fit, self._scales)
        models = [each.model for each in neighbours]
        models += [self._model(fit, shift) for shift in NUDGE * np.eye(fit.own)]
        slopes = (self._traits(models) - self._traits([fit.model])) / NUDGE
        jacobian = np.array([each.errors - fit.errors for each in neighbours]) / NUDGE
        # Where a bound stops the fit, noise has pushed it there. That must not narrow the region.
        self._push = np.maximum(2 * jacobian @ fit.errors / regression.noise.variance, 0.0)
        self._push *= self._low[: len(neighbours)] > -_AT_BOUND
        count = len(neighbours)
        curvature = np.eye(count + fit.own)  # also a weak prior: one scale is one deviation
        curvature[:count, :count] += jacobian @ jacobian.T / regression.noise.variance
        self._root = np.linalg.cholesky(curvature)
        # For each trait, the way in which it grows fastest, and the step that way which costs 1.
        aims = np.linalg.solve(self._root, slopes)
        aims /= np.linalg.norm(aims, axis=0) + 1e-300
        self._cosines = np.abs(aims.T @ aims).tolist()
        self._steps = np.linalg.solve(self._root.T, aims).T

    def edge(self, room: float, traits: slice, signs: Sequence[int]) -> Iterator[Model]:
        seen: list[int] = []
        for trait in range(len(self._steps))[traits]:
            cosines = self._cosines[trait]
            if not cosines[trait] or any(cosines[other] > _SAME_DIRECTION for other in seen):
                continue
            seen.append(trait)
            for sign in signs:
                step = sign * math.sqrt(room) * self._steps[trait]
                yield from self._walk(nearest_within(step, self._root, self._low, self._high), room)

    def _walk(self, step: Floats, room: float) -> Iterator[Model]:
        """The model furthest along `step` whose cost has risen by about `room`, if there is one."""
        count = len(self._scales)
        length = 1.0
        found = None
        inside, outside = 0.0, math.inf
        for _ in range(_MOST_TRIALS):
            point = np.minimum(np.maximum(length * step, self._low), self._high)
            changes, deviations = point[:count], point[count:]
            parameters = self._fit.parameters + changes * self._scales
            fit = self._regression.solve(self._fit.structure, parameters)
            rise = fit.cost - self._fit.cost - float(self._push.dot(changes))
            rise = max(rise + float(deviations.dot(deviations)), 0.0)
            model = self._model(fit, deviations) if rise < _EDGE_OUTSIDE * room else None
            if model and is_credible(model, fit.duration):
                found, inside = model, length
                if rise > _EDGE_INSIDE * room:
                    break
            else:
                outside = length
            length *= min(_MOST_GROWTH, math.sqrt(room / max(rise, 1e-9)))
            if not inside < length < outside:
                length = (inside + outside) / 2
        if found:
            yield found

    def _model(self, fit: Fit, deviations: Floats) -> Model:
        variance = self._regression.noise.variance
        if fit.own == 1:
            deviation = math.sqrt(abs(fit.covariance[0, 0]) * variance)
            return fit.model_with([fit.weights[0] + deviation * deviations[0]])
        covariance = fit.covariance[: fit.own, : fit.own] * variance
        values, vectors, _ = dsyevd((covariance + covariance.T) / 2, lower=1)
        shift = vectors.dot(np.sqrt(np.maximum(values, 0.0)) * deviations.dot(vectors))
        return fit.model_with((fit.weights[: fit.own] + shift).tolist())

    def _traits(self, models: Sequence[Model]) -> Floats:
        """A row for each model."""
        size = np.log(np.abs([model.transfer(1j * self._frequencies) for model in models]))
        phase = np.array([model.phase(self._frequencies) for model in models])
        overall = [[model.gain, model.total_time, model.delay] for model in models]
        return np.hstack([overall, size - phase, size, phase, size + phase])
