"""Whether the gain changes with the operating point, and along which curve.

A curve's size is its *bend*: half the logarithm of the ratio of its gains at the two ends of what
the record has seen. For a test to both sides, that is about how much more PV moves one way than
the other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from tuning_core.arrays import Floats
from tuning_core.curve import Curve, Nonlinearity, Range, Side
from tuning_core.identification.candidates import first_order_fit, score
from tuning_core.identification.descent import NUDGE
from tuning_core.identification.evidence import beyond_wandering
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.noise import Noise
from tuning_core.identification.record import Record, white_noise
from tuning_core.identification.regression import Fit, Regression
from tuning_core.model import Model

_LEAST_BEND = 0.07  # slight friction in a valve, or an error in the dynamics, can pass for less
_MOST_BEND = 3.0  # a gain that changes 400-fold within one record
_SIGNIFICANT = 14.0  # chi-squared: a test looks several times, and must cry wolf once in hundreds
_BEYOND_WANDERING = 22.0  # likewise, where a wandering load would explain most of the evidence
# No wandering load passes for a gain that doubles, and takes most of the error with it.
_PLAIN_BEND = 0.35
_PLAINLY_LEAVES = 0.25
_RULED_OUT = 16.0  # chi-squared behind the best curve, for the other side's
_KNEE_NEEDS = 16.0  # chi-squared ahead of the smooth curves, since it picks the best of many places
_PLAIN_KNEE = 0.2  # a smooth curve behind a valve with slight friction can pass for less
_DEVIATIONS = 2.0  # to the plausible curves
_MIDDLE = (0.15, 0.85)  # of OP's range: only time spent here tells a curve from a straight line
_LEAST_MIDDLE_SHARE = 0.02  # of the samples: more than a valve that is only passing through
_KNEE_STARTS = (0.3, 0.5, 0.7)  # of OP's range
_KNEE_RANGE = (0.05, 0.95)  # at an end, it would leave one of its two gains unseen
_EFFORT = 10  # iterations, from a start that has the dynamics about right


@dataclass(frozen=True, eq=False)
class _CurveFit:
    regression: Regression
    fit: Fit
    curve: Curve
    shape: Floats  # the bend and, for a knee, its place as a share of the range
    deviation: float  # of the bend

    @property
    def bend(self) -> float:
        return float(self.shape[0])


@dataclass(frozen=True, eq=False)
class Curvature:
    """`most_bend` is the largest that the record allows, also where it shows no curve.

    `regression` and `fit` have the curve, if there is one.
    """

    most_bend: float
    regression: Regression
    fit: Fit
    nonlinearity: Nonlinearity | None = None


def measure_curvature(regression: Regression, fits: Sequence[Fit], is_test: bool) -> Curvature:
    """The fit's cost is that of unwhitened errors, as it is for the other causes of a misfit."""
    plain = replace(regression, curve=None, noise=Noise.white())
    fit = min(fits, key=score)
    straight = plain.solve(fit.structure, fit.parameters)
    record = plain.record
    if not _has_middle_level(record):
        return Curvature(math.inf, plain, straight)
    if reports := record.only_as_reported():
        # Between its reports PV rests off each level, by as much as a curve would put it.
        as_reported = measure_curvature(replace(plain, record=reports), [fit], is_test)
        if not as_reported.nonlinearity:
            return Curvature(as_reported.most_bend, plain, straight)
    search = _Search(record, is_test)
    sides: tuple[Side, ...] = ("op", "pv")
    starts = [straight]
    if fit.structure.integrating or fit.structure.lead:  # either may only be imitating a curve
        starts.append(first_order_fit(plain))
    rough = [
        min((search.fit(plain, start, side, [0.0]) for start in starts), key=_cost)
        for side in sides
    ]
    if max(abs(each.bend) for each in rough) > _LEAST_BEND:
        rough.append(search.best_knee(plain, rough[0]))
    # Judged under the noise that the closest curve leaves: a straight line's misfit is no noise.
    closest = min(rough, key=_cost)
    whitened = replace(plain, noise=Noise.of(closest.fit.errors, record.resolution))
    on_op, on_pv, *knees = (
        search.fit(whitened, each.fit, each.curve.side, each.shape.tolist()) for each in rough
    )
    best = min(on_op, on_pv, key=_cost)
    rivals = [each for each in (on_op, on_pv) if _cost(each) < _cost(best) + _RULED_OUT]
    if knees and _cost(knees[0]) < _cost(best) - _KNEE_NEEDS:
        best = knees[0]
        rivals = [best] if abs(best.bend) > _PLAIN_KNEE else [best, *rivals]
    most_bend = abs(on_op.bend) + _DEVIATIONS * on_op.deviation
    lines = [whitened.optimise(each.structure, each.parameters, _EFFORT) for each in starts]
    gained = min(each.cost for each in lines) - _cost(best)
    if gained < _SIGNIFICANT or abs(best.bend) < _LEAST_BEND:
        return Curvature(most_bend, plain, straight)
    curved = replace(plain, curve=best.curve)
    refitted = curved.optimise(best.fit.structure, best.fit.parameters, _EFFORT)
    if straight.cost - refitted.cost < _jitter_effect(record, straight.model):
        return Curvature(most_bend, plain, straight)
    is_plain = abs(best.bend) > _PLAIN_BEND and refitted.cost < _PLAINLY_LEAVES * straight.cost
    if not is_plain and beyond_wandering(straight, refitted) < min(_BEYOND_WANDERING, gained / 2):
        return Curvature(most_bend, plain, straight)
    plausible = [curve for rival in rivals for curve in search.plausible_curves(rival)]
    nonlinearity = Nonlinearity(best.curve, plausible, search.seen["op"], search.seen["pv"])
    return Curvature(most_bend, curved, refitted, nonlinearity)


def _jitter_effect(record: Record, model: Model) -> float:
    """The squared error that OP's jitter in automatic may cause.

    Samples catch only a part of it, so it seems to move PV less than a step does, as a curve would.
    """
    pulse = np.zeros(len(record.op))
    pulse[0] = white_noise(record.op, robust=True)
    effect = HeldInput(record.op_time, pulse, record.time).simulate(model)
    return len(record.op) * float(effect @ effect)


def _cost(each: _CurveFit) -> float:
    return each.fit.cost


def _has_middle_level(record: Record) -> bool:
    low, high = np.interp(_MIDDLE, (0, 1), (record.op.min(), record.op.max()))
    op = record.op_at_samples
    return bool(np.mean((low < op) & (op < high)) > _LEAST_MIDDLE_SHARE)


class _Search:
    """A test's curve is centred on where the loop stood, and any other record's on its middle."""

    def __init__(self, record: Record, is_test: bool) -> None:
        signals: dict[Side, Floats] = {"op": record.op, "pv": record.pv}
        self.seen: dict[Side, Range] = {
            side: (float(values.min()), float(values.max())) for side, values in signals.items()
        }
        self._centres = {side: (low + high) / 2 for side, (low, high) in self.seen.items()}
        if is_test:
            self._centres["op"], self._centres["pv"] = record.operating_point

    def fit(self, regression: Regression, start: Fit, side: Side, shape: list[float]) -> _CurveFit:
        """The curve and the dynamics together."""
        structure = start.structure
        count = len(shape)
        scales = np.append(np.ones(count), structure.scales(start.parameters, regression.record))
        origin = np.append(shape, start.parameters)
        low, high = structure.bounds(regression.record)
        low = np.append([-_MOST_BEND, _KNEE_RANGE[0]][:count], low)
        high = np.append([_MOST_BEND, _KNEE_RANGE[1]][:count], high)
        origin = np.clip(origin, low, high)

        def solved(x: Floats) -> tuple[Regression, Fit, Floats]:
            values = origin + (x - 1) * scales
            curved = replace(regression, curve=self._curve(side, values[:count]))
            return curved, curved.solve(structure, values[count:]), values[:count]

        unit = float(np.std(solved(np.ones(len(origin)))[1].errors)) + regression.record.resolution

        def errors(x: Floats) -> Floats:
            return solved(x)[1].errors / unit

        found = least_squares(
            errors,
            np.ones(len(origin)),
            bounds=((low - origin) / scales + 1, (high - origin) / scales + 1),
            diff_step=[NUDGE],
            ftol=0.1 / len(start.errors),
            max_nfev=_EFFORT,
        )
        curved, fit, best = solved(found.x)
        jacobian = np.asarray(found.jac) * unit
        # With a weak prior, since a parameter that the record does not show would be singular.
        information = jacobian.T @ jacobian / regression.noise.variance + np.eye(len(origin))
        deviation = math.sqrt(abs(np.linalg.pinv(information)[0, 0]))
        return _CurveFit(curved, fit, self._curve(side, best), best, deviation)

    def best_knee(self, regression: Regression, smooth: _CurveFit) -> _CurveFit:
        def cost_at(place: float) -> float:
            curved = replace(regression, curve=self._curve("op", np.array([smooth.bend, place])))
            return curved.solve(smooth.fit.structure, smooth.fit.parameters).cost

        return self.fit(regression, smooth.fit, "op", [smooth.bend, min(_KNEE_STARTS, key=cost_at)])

    def plausible_curves(self, found: _CurveFit) -> list[Curve]:
        doubt = np.zeros(len(found.shape))
        doubt[0] = _DEVIATIONS * found.deviation
        return [self._curve(found.curve.side, found.shape + sign * doubt) for sign in (1, -1)]

    def _curve(self, side: Side, shape: Floats) -> Curve:
        low, high = self.seen[side]
        log_ratio = 2 * float(shape[0])
        if len(shape) == 1:
            return Curve(side, self._centres[side], log_ratio / (high - low))
        return Curve(side, self._centres[side], log_ratio, low + float(shape[1]) * (high - low))
