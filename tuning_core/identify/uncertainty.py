"""The models that the data cannot rule out.

They lie on the edge of the 95 % likelihood region, where the things that matter to a loop are at
their extremes: gain, total time, dead time, and the frequency response round the phase crossover.
The linearised fit points the way, and the true cost says how far to go.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import lsq_linear

from tuning_core.arrays import Floats
from tuning_core.identify.contest import complexity, is_credible
from tuning_core.identify.regression import NUDGE, Fit, Regression
from tuning_core.model import Model

REGION = 4.4  # chi-squared: 3.84 for 95 %, and a little for edges found along straight lines
_RIVAL_PENALTY = 1.5  # for each further parameter, which by chance alone gains about 1
_EVIDENCE = 16.0
_PHASES = np.radians([-110, -180])


def plausible_models(regression: Regression, best: Fit, fits: Sequence[Fit]) -> list[Model]:
    def handicap(fit: Fit) -> float:
        return fit.cost + _RIVAL_PENALTY * complexity(fit)

    frequencies = critical_frequencies(best.model, regression.record.period)
    # Equal lags are a slice of their free structure, whose region holds them if they are plausible.
    covered = {replace(fit.structure, equal=True) for fit in fits if not fit.structure.equal}
    models: list[Model] = []
    for fit in fits:
        if fit.structure in covered or not _is_real_rival(fit, best):
            continue
        room = min(REGION, REGION + handicap(best) - handicap(fit))
        if fit.structure.order == best.structure.order and _same_family(fit, best):
            room = REGION
        if room > 0:
            models += [fit.model, *_Region(regression, fit, frequencies).edge(room)]
    return models


def models_with_drift(regression: Regression, best: Fit) -> list[Model]:
    """A drift too slight to prove may still be there, and would have bent the fit."""
    drifting = replace(regression, drift=True)
    fit = drifting.optimise(best.structure, best.parameters, effort=8)
    frequencies = critical_frequencies(best.model, regression.record.period)
    room = min(REGION, REGION + best.cost - fit.cost - 1)
    models = [fit.model, *_Region(drifting, fit, frequencies).edge(room)]
    # On one short step a drift can stand in for the whole response, which is no rival at all.
    return [model for model in models if 0.5 < model.gain / best.model.gain < 2]


def critical_frequencies(model: Model, period: float) -> Floats:
    """Where a PI and a PID loop on this model come closest to instability."""
    frequency = np.geomspace(0.1 / (model.total_time + period), np.pi / period, 200)
    phase = np.minimum.accumulate(model.phase(frequency) - frequency * period / 2)
    return np.interp(-_PHASES, -phase, frequency)


def _is_real_rival(fit: Fit, best: Fit) -> bool:
    """A zero that cancels a lag fits any record, and says nothing. It needs evidence."""
    if not fit.structure.lead or _same_family(fit, best):
        return True
    model = fit.model
    similar = 2 / 3 < model.gain / best.model.gain < 3 / 2
    # An inverse response can pass for dead time.
    return similar and (-2 * best.model.delay < model.lead < 0 or fit.cost < best.cost - _EVIDENCE)


def _same_family(one: Fit, other: Fit) -> bool:
    first, second = one.structure, other.structure
    return (first.integrating, first.lead) == (second.integrating, second.lead)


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
        changes = np.array([self._traits(model) for model in models]) - self._traits(fit.model)
        self._slopes = changes.T / NUDGE
        jacobian = np.array([each.errors - fit.errors for each in neighbours]) / NUDGE
        # Where a bound stops the fit, noise has pushed it there. That must not narrow the region.
        self._push = np.maximum(2 * jacobian @ fit.errors / regression.noise.variance, 0.0)
        self._push *= self._low[: len(neighbours)] > -1e-3
        count = len(neighbours)
        self._curvature = np.eye(count + fit.own)  # also a weak prior: one scale is one deviation
        self._curvature[:count, :count] += jacobian @ jacobian.T / regression.noise.variance

    def edge(self, room: float) -> Iterator[Model]:
        root = np.linalg.cholesky(self._curvature)
        seen: list[Floats] = []
        for slope in self._slopes:
            aim = np.linalg.solve(root, slope)
            aim /= np.linalg.norm(aim) + 1e-300
            if not aim.any() or any(abs(aim @ other) > 0.98 for other in seen):
                continue
            seen.append(aim)
            for sign in (1, -1):
                target = sign * math.sqrt(room) * aim
                step = np.linalg.solve(root.T, target)
                if (step < self._low).any() or (step > self._high).any():
                    step = lsq_linear(root.T, target, (self._low, self._high), method="bvls").x
                yield from self._walk(step, room)

    def _walk(self, step: Floats, room: float) -> Iterator[Model]:
        """The model furthest along `step` whose cost has risen by about `room`, if there is one."""
        count, length, found = len(self._scales), 1.0, None
        inside, outside = 0.0, math.inf
        for _ in range(7):
            point = np.clip(length * step, self._low, self._high)
            parameters = self._fit.parameters + point[:count] * self._scales
            fit = self._regression.solve(self._fit.structure, parameters)
            rise = fit.cost - self._fit.cost - float(self._push @ point[:count])
            rise = max(rise + float(point[count:] @ point[count:]), 0.0)
            model = self._model(fit, point[count:])
            if rise < 1.15 * room and is_credible(model, fit.duration):
                found, inside = model, length
                if rise > 0.85 * room:
                    break
            else:
                outside = length
            length *= min(3.0, math.sqrt(room / max(rise, 1e-9)))
            if not inside < length < outside:
                length = (inside + outside) / 2
        if found:
            yield found

    def _model(self, fit: Fit, deviations: Floats) -> Model:
        covariance = fit.covariance[: fit.own, : fit.own] * self._regression.noise.variance
        values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
        root = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
        return fit.model_with(fit.weights[: fit.own] + root @ deviations)

    def _traits(self, model: Model) -> Floats:
        size = np.log(np.abs(model.frequency_response(self._frequencies)))
        phase = model.phase(self._frequencies)
        overall = [model.gain, model.total_time, model.delay]
        return np.concatenate([overall, size - phase, size, phase, size + phase])
