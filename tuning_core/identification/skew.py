"""Steps up and steps down that disagree: a non-linear process, or backlash in the valve."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from tuning_core.arrays import Floats
from tuning_core.identification.noise import Noise
from tuning_core.identification.regression import Fit, Regression, Skew
from tuning_core.model import Model, Pair

_WORTH_TELLING = Skew(gain=1.12, lags=1.25)
_MOST_LOG_RATIO = 2.0
_SIGNIFICANT = 18.0  # chi-squared, for two more parameters
_MOST_MOVES = 60


def find_skew(regression: Regression, fit: Fit) -> tuple[Regression, Fit] | None:
    """The regression and fit with the skew allowed for, if there is one beyond doubt."""
    record, structure = regression.record, fit.structure
    sizes = record.major_moves[1]
    if not (sizes.min(initial=0) < 0 < sizes.max(initial=0)) or len(sizes) > _MOST_MOVES:
        return None
    fit, floor = regression.solve(structure, fit.parameters), record.resolution
    low, high = structure.bounds(record)
    scales, unit = structure.scales(fit.parameters, record), np.std(fit.errors) + floor

    def solved(x: Floats) -> tuple[Regression, Fit]:
        ratios = np.exp(np.clip(x[:2] - 1, -_MOST_LOG_RATIO, _MOST_LOG_RATIO))
        skewed = replace(regression, skew=Skew(*ratios.tolist()))
        parameters = np.clip(fit.parameters + (x[2:] - 1) * scales, low, high)
        return skewed, skewed.solve(structure, parameters)

    def errors(x: Floats) -> Floats:
        return np.asarray(solved(x)[1].errors / unit)

    found = least_squares(errors, np.ones(2 + len(low)), diff_step=[1e-4], ftol=1e-3, max_nfev=12)
    skewed, better = solved(found.x)
    if (np.abs(found.x[:2] - 1) < np.log(_WORTH_TELLING)).all():
        return None
    noise = Noise.of(better.errors, floor)
    plain = replace(regression, noise=noise).optimise(structure, fit.parameters, effort=6)
    gained = plain.cost - replace(skewed, noise=noise).solve(structure, better.parameters).cost
    return (skewed, better) if gained > _SIGNIFICANT else None


def downward(model: Model, skew: Skew) -> Model:
    """The model for a step down, given the one for a step up."""
    return replace(
        model,
        gain=model.gain * skew.gain,
        lags=[lag * skew.lags for lag in model.lags],
        pairs=[Pair(pair.time * skew.lags, pair.alpha) for pair in model.pairs],
    )
