"""Least squares on the free-run error.

Gain, lead, offset, drift and an unsteady start enter the PV linearly, and are solved for at
once. The optimiser then sees only the dead time and the lags.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.curve import Curve
from tuning_core.identification.decays import Decays
from tuning_core.identification.descent import NUDGE, descend
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.least_squares import best_weights, covariance_from
from tuning_core.identification.noise import Noise
from tuning_core.identification.record import Record
from tuning_core.identification.structure import Structure
from tuning_core.model import Model
from tuning_core.valve import Valve, at_top_speed

_EFFORT = 25  # steps of a descent


class Asymmetry(NamedTuple):
    """How a step down differs from a step up: the ratio of their gains, and of their lags."""

    gain: float
    lags: float


@dataclass(frozen=True, eq=False)
class Fit:
    """One structure with its parameters, and the best linear part for them."""

    structure: Structure
    parameters: Floats
    columns: Floats  # the model's own first, then those of the background
    weights: Floats
    root: Floats  # the Cholesky factor of the whitened columns' products
    errors: Floats  # whitened
    cost: float  # chi-squared
    duration: float  # of the record
    offset: Floats | float = 0.0  # what a curve on the PV side adds

    @property
    def own(self) -> int:
        return 1 + self.structure.lead

    @property
    def pv(self) -> Floats:
        return self.weights @ self.columns + self.offset

    @property
    def covariance(self) -> Floats:
        """Of the weights, for noise of variance 1."""
        return covariance_from(self.root)

    @cached_property
    def model(self) -> Model:
        return self.model_with(self.weights.tolist())

    def model_with(self, weights: Sequence[float]) -> Model:
        # A trial far from the data can give sizes that no model may have.
        gain = math.copysign(min(max(abs(float(weights[0])), 1e-14), 1e14), weights[0])
        lead = float(weights[1]) / gain if self.structure.lead else 0.0
        lead = min(max(lead, -1e14), 1e14) if abs(lead) > 1e-14 else 0.0
        return self.structure.model(self.parameters, gain, lead)


@dataclass(frozen=True, eq=False)
class Regression:
    """A record, and what besides OP is allowed to have moved its PV.

    unsteady: the process was not at rest when the record began.
    upsets: times at which a load struck, after which level and state are unknown anew.
    curve: a static curve before or after the dynamics.
    valve: friction between OP and all the rest.
    top_speed: the actuator's, in OP units a second, or 0 if it has none.
    cycle_period: that of a periodic load, or 0. Its sine and cosine are the last two columns.
    """

    record: Record
    drift: bool = False
    unsteady: bool = False
    upsets: Sequence[float] = ()
    undisturbed: bool = False  # no upset, cycle or wandering load may be looked for
    asymmetry: Asymmetry | None = None
    curve: Curve | None = None
    valve: Valve | None = None
    top_speed: float = 0.0
    cycle_period: float = 0.0
    noise: Noise = field(default_factory=Noise.white)
    bowed: bool = False  # the gain may change evenly with OP, and the model's is the mean
    balanced: bool = False  # an integrator is known to have stood still at the first OP

    def solve(self, structure: Structure, parameters: Floats) -> Fit:
        lags = structure.lags(parameters)
        own = self._responses(structure, lags, float(parameters[0]))
        if self.bowed and (bow := self.record.bow):
            own += bow.respond(lags, float(parameters[0]), structure.integrating, with_rate=False)
        rows = np.array([*own, *self.background(lags, structure.integrating), self.record.pv])
        pv_curve = self.curve if self.curve and self.curve.side == "pv" else None
        if pv_curve:
            # Small errors in the straightened PV, times the curve's slope, are errors in PV again.
            slope = pv_curve.gain(self.record.pv)
            rows[-1] = pv_curve.straightened(self.record.pv)
            rows *= slope
        weights, errors, root = best_weights(self.noise.whiten(rows))
        offset: Floats | float = 0.0
        if pv_curve:  # large ones are not, and an absurd curve would hide them
            fitted = pv_curve.bent(weights @ rows[:-1] / slope)
            offset = fitted - weights @ rows[:-1]
            errors = self.noise.whiten(self.record.pv - fitted)
        cost = float(errors.dot(errors)) / self.noise.variance
        duration = self.record.duration
        return Fit(structure, parameters, rows[:-1], weights, root, errors, cost, duration, offset)

    def optimise(self, structure: Structure, start: Floats, effort: int = _EFFORT) -> Fit:
        low, high = structure.bounds(self.record)
        return self.improve(self.solve(structure, start.clip(low, high)), effort)

    def improve(self, first: Fit, effort: int = _EFFORT) -> Fit:
        """As `optimise`, from a fit of this regression's own that is within the bounds."""
        structure, start = first.structure, first.parameters
        low, high = structure.bounds(self.record)
        scales = structure.scales(start, self.record)
        best = first

        def errors_at(point: Floats) -> Floats:
            nonlocal best
            fit = self.solve(structure, start + point * scales)
            if fit.cost < best.cost and (fit.parameters <= high).all():  # a nudge may pass a bound
                best = fit
            return fit.errors

        bounds = (low - start) / scales, (high - start) / scales
        descend(errors_at, first.errors, *bounds, effort - 1)
        return best

    def neighbours(self, fit: Fit, scales: Floats) -> list[Fit]:
        """The fit with each parameter in turn a small step further."""
        return [
            self.solve(fit.structure, fit.parameters + step) for step in np.diag(scales * NUDGE)
        ]

    def background(self, lags: Sequence[complex], integrating: bool) -> list[Floats]:
        time = self.record.time
        level, slope = self.record.level_and_slope
        columns, rates = [level], []
        for lag in lags:
            if lag.real < 0:
                columns.append(np.exp((time[-1] - time) / lag.real))
            elif lag.real > 0:
                rates.append(1 / (lag if lag.imag else lag.real))
        if self.drift or (integrating and not self.balanced):
            columns.append(slope)
        if self.unsteady:
            columns += _free_motions(self.record.decays, rates)
        for upset in self.upsets:
            after, since = 1.0 * (time > upset), np.maximum(time - upset, 0.0)
            columns += [after, *(after * motion for motion in _free_motions(Decays(since), rates))]
            if integrating:
                columns.append(since)
        if self.cycle_period:
            angle = 2 * np.pi * time / self.cycle_period
            columns += [np.sin(angle), np.cos(angle)]
        return columns

    @cached_property
    def _input(self) -> HeldInput:
        record = self.record
        time, op = record.op_changes
        if self.top_speed:
            time, op = record.op_on_every_sample
            op = at_top_speed(time, op, self.top_speed)
        if self.valve:
            op = self.valve.follow(time, op, record.op_period)
        if self.curve and self.curve.side == "op":
            op = self.curve.straightened(op)
        if self.top_speed:
            return HeldInput(time, op - op[0], record.time)
        if op is record.op_changes[1]:
            return record.input
        return record.input.with_change(op - op[0])

    def _responses(
        self, structure: Structure, lags: Sequence[complex], delay: float
    ) -> list[Floats]:
        how = delay, structure.integrating, structure.lead
        if not self.asymmetry:
            return self._input.respond(lags, *how)
        rising, falling = self.record.inputs_by_direction
        ups = rising.respond(lags, *how)
        downs = falling.respond([lag * self.asymmetry.lags for lag in lags], *how)
        return [up + self.asymmetry.gain * down for up, down in zip(ups, downs, strict=True)]


def _free_motions(decays: Decays, rates: Sequence[complex]) -> list[Floats]:
    """What the two slowest modes do when left alone."""
    if not rates:
        return []
    slowest, *faster = sorted(rates, key=attrgetter("real"))
    first = decays.at(slowest)
    if not faster:
        return [first.real]
    other = faster[0] * 1.001
    second = (first - decays.at(other)) * (1 / (other - slowest))
    return [first.real, second.real]
