"""How strongly a record speaks for one explanation against a simpler one."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuning_core.identification.noise import Noise, innovation_variance
from tuning_core.identification.record import white_noise
from tuning_core.identification.regression import Fit, Regression

Explanation = tuple[Regression, Fit]
"""What is allowed to have moved PV, and a fit whose errors are not whitened."""

_EFFORT = 6
_SAMPLES_OF_A_RAMP = 200
_MISFIT = 1.08  # times the variance of the noise


class Evidence(NamedTuple):
    """Of the richer explanation.

    gained: chi-squared.
    mended: the share of the misfit, beyond white noise, that it takes away.
    beyond_wandering: chi-squared if the simpler one may put its misfit down to a wandering load.
    """

    gained: float
    mended: float
    beyond_wandering: float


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
    mended = (before - after) / systematic
    return Evidence(float(without - with_it), mended, beyond_wandering(simpler[1], richer[1]))


def beyond_wandering(worse: Fit, better: Fit) -> float:
    """Chi-squared with each fit's errors taken as noise of whatever colour suits them."""
    count = len(better.errors)
    # A ramp sums up the wandering, which then outlasts the reach of the noise model.
    ramps = worse.model.integrating or worse.model.total_time > worse.duration
    run = math.ceil(count / _SAMPLES_OF_A_RAMP) if ramps else 1
    before, after = (
        innovation_variance(fit.errors[: count // run * run].reshape(-1, run).mean(axis=1))
        for fit in (worse, better)
    )
    return count // run * math.log(before / after)


def rough_evidence(worse: Fit, better: Fit) -> float:
    """Chi-squared as if the noise were white, which is quick, and too high if anything."""
    return len(better.errors) * (worse.cost / (better.cost + 1e-300) - 1)


def has_misfit(explanation: Explanation) -> bool:
    """Whether the errors are more than white noise."""
    regression, fit = explanation
    noise = max(white_noise(fit.errors), regression.record.resolution)
    return bool(np.mean(fit.errors**2) > _MISFIT * noise**2)
