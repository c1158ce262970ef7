"""Whether the process is unstable.

Its fit has a free exponential, which could also soak up a late upset or a slow start. So it is
tried only where stable models fail, and must then beat every one of them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from tuning_core.identification.candidates import ALL_STRUCTURES, fit_structures
from tuning_core.identification.curvature import measure_curvature
from tuning_core.identification.evidence import evidence_for, has_misfit, rough_evidence
from tuning_core.identification.noise import Noise
from tuning_core.identification.regression import Fit, Regression
from tuning_core.identification.structure import Structure
from tuning_core.identification.upsets import find_upsets
from tuning_core.messages import Message
from tuning_core.model import Model
from tuning_core.wording import Finding

_ONE_POLE = Structure(1, runaway=True)
_WITH_A_LAG = Structure(2, runaway=True)
_TIMES = 5  # at which the search may start
_DELAYS = (0.0, 0.01, 0.03, 0.1)  # likewise, as shares of the record
_SHORTEST = 4.0  # sampling periods
_LONGEST = 1.5  # record lengths: a slower runaway is as good as a ramp
# A ramp under a wandering load bends just as a runaway does, if that is slower than both of these.
_HARDLY_GROWN = 0.6  # record lengths
_LIKE_A_RAMP = 15.0  # small times
_HOPELESS = 3.0  # times the best cost, after a few steps
_SIGNIFICANT = 40.0  # chi-squared
_MILD = 5.0  # small times: sound gains can hold so slow a runaway, so allowing for it costs little
_BEYOND_WANDERING = 25.0
_LEAST_MENDED = 0.7  # of the misfit that is not noise


class Runaway(NamedTuple):
    """`fits` if the record demands an unstable pole, and `rivals` if it only leans that way."""

    fits: Sequence[Fit] = ()
    rivals: Sequence[Model] = ()


def find_runaway(regression: Regression, fits: Sequence[Fit]) -> Runaway:
    """`fits` start with that of one lag."""
    plain = replace(regression, noise=Noise.white())
    record = plain.record
    stable = _best([plain.solve(fit.structure, fit.parameters) for fit in fits])
    if not has_misfit((plain, stable)):
        return Runaway()
    times = np.geomspace(_SHORTEST * record.period, _LONGEST * record.duration, _TIMES)
    starts = [
        plain.solve(_ONE_POLE, _ONE_POLE.parameters(share * record.duration, time, 0, 0))
        for time, share in product(times.tolist(), _DELAYS)
    ]
    one = plain.optimise(_ONE_POLE, _best(starts).parameters, effort=4)
    if one.cost > _HOPELESS * stable.cost:
        return Runaway()
    one = plain.optimise(_ONE_POLE, one.parameters)
    delay, time, _, _ = _ONE_POLE.times(one.parameters)
    start = _WITH_A_LAG.parameters(delay / 2, time, delay / 2 + record.period / 2, 0)
    found = [one, plain.optimise(_WITH_A_LAG, start)]
    found = [fit for fit in found if times[0] < fit.model.runaway < times[-1]]
    if not found or _best(found).cost > stable.cost:
        return Runaway()
    model = _best(found).model
    unproven = Runaway(rivals=_mild_rivals(plain, model))
    is_slow = model.runaway > max(_HARDLY_GROWN * record.duration, _LIKE_A_RAMP * model.small_time)
    if is_slow or rough_evidence(stable, _best(found)) < _SIGNIFICANT:
        return unproven
    stable = _best([stable, *fit_structures(plain, fits, ALL_STRUCTURES)])
    for rival in ((plain, stable), find_upsets(plain, stable)):
        evidence = evidence_for((plain, _best(found)), rival or (plain, stable))
        may_be_a_load = evidence.beyond_wandering < _BEYOND_WANDERING
        if evidence.gained < _SIGNIFICANT or evidence.mended < _LEAST_MENDED or may_be_a_load:
            return unproven
    # A ramp behind an equal-percentage valve also gathers pace.
    curved = measure_curvature(plain, [stable], is_test=False)
    if curved.nonlinearity and curved.fit.cost < _best(found).cost:
        return unproven
    return Runaway(found)


def _mild_rivals(regression: Regression, model: Model) -> list[Model]:
    """A loop that stays in automatic can hide a slow runaway, and weaker gains would let it out."""
    record = regression.record
    is_in_automatic = np.count_nonzero(np.diff(record.op)) > len(record.pv) / 2
    return [model] if is_in_automatic and model.runaway > _MILD * model.small_time else []


def _best(fits: Sequence[Fit]) -> Fit:
    return min(fits, key=lambda fit: fit.cost)


def describe_runaway(model: Model) -> Message:
    return Finding.UNSTABLE_PROCESS(doubling_time=math.log(2) * model.runaway)
