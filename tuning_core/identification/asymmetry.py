"""Steps up and steps down that disagree: a non-linear process, or backlash in the valve."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from tuning_core.arrays import Floats
from tuning_core.identification.noise import Noise
from tuning_core.identification.regression import Asymmetry, Fit, Regression
from tuning_core.model import Model, Pair

_WORTH_TELLING = Asymmetry(gain=1.12, lags=1.25)  # the margins absorb less
_MOST_LOG_RATIO = 2.0  # a factor of seven either way keeps the search among real valves
_SIGNIFICANT = 18.0  # chi-squared, for two more parameters
_MOST_MOVES = 60  # more steps than a test has: the record is of on-off control or the like


def find_asymmetry(regression: Regression, fit: Fit) -> tuple[Regression, Fit] | None:
    """The regression and fit with the asymmetry allowed for, if there is one beyond doubt."""
    record, structure = regression.record, fit.structure
    sizes = record.major_moves[1]
    if not (sizes.min(initial=0) < 0 < sizes.max(initial=0)) or len(sizes) > _MOST_MOVES:
        return None
    fit, floor = regression.solve(structure, fit.parameters), record.resolution
    low, high = structure.bounds(record)
    scales, unit = structure.scales(fit.parameters, record), np.std(fit.errors) + floor

    def solved(x: Floats) -> tuple[Regression, Fit]:
        ratios = np.exp(np.clip(x[:2] - 1, -_MOST_LOG_RATIO, _MOST_LOG_RATIO))
        asymmetric = replace(regression, asymmetry=Asymmetry(*ratios.tolist()))
        parameters = np.clip(fit.parameters + (x[2:] - 1) * scales, low, high)
        return asymmetric, asymmetric.solve(structure, parameters)

    def errors(x: Floats) -> Floats:
        return np.asarray(solved(x)[1].errors / unit)

    found = least_squares(errors, np.ones(2 + len(low)), diff_step=[1e-4], ftol=1e-3, max_nfev=12)
    asymmetric, better = solved(found.x)
    if (np.abs(found.x[:2] - 1) < np.log(_WORTH_TELLING)).all():
        return None
    noise = Noise.of(better.errors, floor)
    plain = replace(regression, noise=noise).optimise(structure, fit.parameters, effort=6)
    gained = plain.cost - replace(asymmetric, noise=noise).solve(structure, better.parameters).cost
    return (asymmetric, better) if gained > _SIGNIFICANT else None


def downward(model: Model, asymmetry: Asymmetry) -> Model:
    """The model for a step down, given the one for a step up."""
    return replace(
        model,
        gain=model.gain * asymmetry.gain,
        lags=[lag * asymmetry.lags for lag in model.lags],
        pairs=[Pair(pair.time * asymmetry.lags, pair.alpha) for pair in model.pairs],
    )
