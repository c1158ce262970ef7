"""Settles what moved PV besides one linear model, and fits every structure under that."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tuning_core.curve import Nonlinearity
from tuning_core.cycle import Cycle
from tuning_core.identification.asymmetry import find_asymmetry
from tuning_core.identification.background import supported_background
from tuning_core.identification.candidates import (
    ALL_STRUCTURES,
    QUICK_STRUCTURES,
    first_order_fit,
    fit_structures,
    score,
)
from tuning_core.identification.curvature import measure_curvature
from tuning_core.identification.evidence import has_misfit
from tuning_core.identification.friction import (
    Friction,
    find_friction,
    with_best_start,
)
from tuning_core.identification.hints import Hints
from tuning_core.identification.misfit import explain_misfit
from tuning_core.identification.noise import Noise
from tuning_core.identification.periodic_load import (
    period_in_misfit,
    supported_cycle,
    with_best_period,
)
from tuning_core.identification.regression import Fit, Regression
from tuning_core.identification.runaway import find_runaway
from tuning_core.identification.stroke import find_rate_limit
from tuning_core.model import Model


class Explained(NamedTuple):
    """`rivals` are further plausible models. The rest is as in an `Identification`."""

    regression: Regression
    fits: list[Fit]
    most_bend: float = math.inf
    nonlinearity: Nonlinearity | None = None
    may_stick: bool = False
    rivals: Sequence[Model] = ()
    cycle: Cycle | None = None


def explain(plain: Regression, is_test: bool, hints: Hints) -> Explained:
    plain = replace(plain, cycle_period=hints.cycle_period)
    first = first_order_fit(plain)
    regression, fits = _with_all_structures(plain, fit_structures(plain, [first], QUICK_STRUCTURES))
    best = min(fits, key=score)
    if not plain.undisturbed and (period := plain.cycle_period or _hidden_period(plain, best)):
        periodic, best = with_best_period(plain, best, period)
        found = _explain(periodic, *_afresh(periodic, best), is_test, hints)
        if cycle := supported_cycle(found.regression, min(found.fits, key=score)):
            return found._replace(cycle=cycle)
        plain = replace(plain, cycle_period=0.0)
        regression, fits = _afresh(plain, best)
    return _explain(plain, regression, fits, is_test, hints)


def _hidden_period(plain: Regression, best: Fit) -> float:
    """A slow actuator's misfit comes round with the legs, and is no cycle."""
    period = period_in_misfit(plain, best)
    slow = find_rate_limit(plain, best) if period else None
    return 0.0 if slow and not has_misfit(slow) else period


def _explain(
    plain: Regression, regression: Regression, fits: list[Fit], is_test: bool, hints: Hints
) -> Explained:
    """`regression` is the plain one, with the noise that the fits leave."""
    runaway = find_runaway(plain, fits)
    if runaway.fits:
        return _unstable(plain, runaway.fits, hints)
    friction = _friction(plain, fits, hints)
    if hints.valve and friction.explanation:  # it is known, and so needs no more evidence
        plain = friction.explanation[0]
        regression, fits = _afresh(*friction.explanation)
        friction = Friction(None)
    curvature = measure_curvature(plain, fits, is_test)
    explains_the_curve = friction.explanation and friction.explanation[1].cost < curvature.fit.cost
    if curvature.nonlinearity and not (hints.valve or explains_the_curve):
        friction = find_friction(curvature.regression, [curvature.fit])  # it can have both
    if explained := explain_misfit(plain, fits, curvature, friction.explanation, is_test):
        regression, fits = _afresh(*explained)
        if regression.upsets and not hints.valve:  # a jump of the valve before the test is one too
            friction = find_friction(explained[0], fits)
            if friction.explanation:
                regression, fits = _afresh(*friction.explanation)
        if regression.curve or regression.upsets or regression.valve or regression.top_speed:
            curvature = measure_curvature(regression, fits, is_test)  # the dynamics are now right
            regression = replace(regression, curve=curvature.regression.curve)
    sticking = replace(plain, valve=regression.valve)  # whose misfit may have hidden a runaway
    if regression.valve and (unstable := find_runaway(sticking, fits).fits):
        return Explained(*rescored(sticking, unstable))
    regression = _with_supported_background(regression, min(fits, key=score))
    nonlinearity = curvature.nonlinearity if regression.curve else None
    look_alikes = (regression.curve, regression.asymmetry, regression.upsets)  # in a few legs
    may_stick = friction.is_in_doubt or any(look_alikes)
    return Explained(regression, fits, curvature.most_bend, nonlinearity, may_stick, runaway.rivals)


def _with_supported_background(regression: Regression, best: Fit) -> Regression:
    regression = supported_background(regression, best)
    if not regression.asymmetry:
        return regression
    # A drift can hide part of an asymmetry, so it is measured again without.
    again = find_asymmetry(replace(regression, asymmetry=None, noise=Noise.white()), best)
    return replace(regression, asymmetry=again[0].asymmetry if again else None)


def rescored(regression: Regression, fits: Sequence[Fit]) -> tuple[Regression, list[Fit]]:
    """The regression with the noise that the closest fit leaves, and the fits as it rates them."""
    record = regression.record
    closest = min(fits, key=lambda fit: fit.cost)
    noise_of = Noise.unfiltered if regression.undisturbed else Noise.of
    regression = replace(regression, noise=noise_of(record.pv - closest.pv, record.resolution))
    return regression, [regression.solve(fit.structure, fit.parameters) for fit in fits]


def _unstable(plain: Regression, fits: Sequence[Fit], hints: Hints) -> Explained:
    if sticking := _friction(plain, fits, hints).explanation:
        plain = sticking[0]
        fits = [plain.optimise(fit.structure, fit.parameters) for fit in fits]
    return Explained(*rescored(plain, fits))


def _friction(plain: Regression, fits: Sequence[Fit], hints: Hints) -> Friction:
    if hints.valve is None:
        return find_friction(plain, fits)
    if not hints.valve.band:
        return Friction(None)
    return Friction(with_best_start(plain, min(fits, key=score), hints.valve))


def _afresh(regression: Regression, fit: Fit) -> tuple[Regression, list[Fit]]:
    fits = fit_structures(regression, [first_order_fit(regression), fit], QUICK_STRUCTURES)
    return _with_all_structures(regression, fits)


def _with_all_structures(regression: Regression, fits: list[Fit]) -> tuple[Regression, list[Fit]]:
    """Every structure, fitted under the noise that these first fits leave."""
    whitened, _ = rescored(regression, fits)
    return rescored(regression, fit_structures(whitened, fits, ALL_STRUCTURES))
