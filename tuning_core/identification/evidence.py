"""How strongly a record speaks for one explanation against a simpler one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuning_core.identification.noise import Noise
from tuning_core.identification.record import white_noise
from tuning_core.identification.regression import Fit, Regression

Explanation = tuple[Regression, Fit]
"""What is allowed to have moved PV, and a fit whose errors are not whitened."""

_EFFORT = 6
_MISFIT = 1.08  # times the variance of the noise


class Evidence(NamedTuple):
    """`gained` is in chi-squared. `mended` is a share of the misfit that is not white noise."""

    gained: float
    mended: float


def evidence_for(richer: Explanation, simpler: Explanation) -> Evidence:
    """Judged under the noise that the richer one leaves: the other's misfit is no noise."""
    errors = richer[1].errors
    noise = Noise.of(errors, richer[0].record.resolution)
    with_it, without = (
        replace(regression, noise=noise).optimise(fit.structure, fit.parameters, _EFFORT).cost
        for regression, fit in (richer, simpler)
    )
    before, after = (float(np.mean(fit.errors**2)) for _, fit in (simpler, richer))
    systematic = max(before - white_noise(errors) ** 2, before - after, 1e-300)
    return Evidence(without - with_it, (before - after) / systematic)


def rough_evidence(worse: Fit, better: Fit) -> float:
    """Chi-squared as if the noise were white, which is quick, and too high if anything."""
    return len(better.errors) * (worse.cost / (better.cost + 1e-300) - 1)


def has_misfit(explanation: Explanation) -> bool:
    """Whether the errors are more than white noise."""
    regression, fit = explanation
    noise = max(white_noise(fit.errors), regression.record.resolution)
    return bool(np.mean(fit.errors**2) > _MISFIT * noise**2)
