"""Ms of the loop as a block runs it: once a scan, by backward differences.

The margins count a scan as half a scan of dead time. That flatters a loop whose dead time and small
lags are only a few scans, above all with a derivative, which the block takes half a scan late.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Complexes
from tuning_core.gains import Gains
from tuning_core.model import Model

# Scans of dead time and small lags. With more, the two figures differ by about 1 % at most.
_FEW_SCANS = 20
_FEW_SCANS_WITH_DERIVATIVE = 60
_ANGLES = np.geomspace(0.005, np.pi, 160)  # radians a scan, up to half the scan rate
_SCAN_BACK = np.exp(-1j * _ANGLES)
_ROUNDING = 1e-9  # 0.3 / 0.1 is just under 3


def sampled_ms(models: Sequence[Model], gains: Gains, algorithm: Algorithm) -> float:
    """The worst over these models, and infinite if sampling makes a stable loop unstable.

    It is 0 where the scan does not matter.
    """
    quick = _within_few_scans(models, gains, algorithm)
    if not quick:
        return 0.0
    sampled = 1 + sampled_loops(quick, gains, algorithm)
    block = algorithm.law(gains).transfer(1j * _ANGLES / algorithm.scan)
    smooth = 1 + _responses(quick, algorithm.scan)[1] * block
    # The two curves start together. To pass −1 on the other side, one must part from the other.
    parted = np.unwrap(np.angle(sampled / smooth))[:, -1]
    if (np.abs(parted) > np.pi / 2).any():
        return np.inf
    return float(1 / (np.abs(sampled).min() + 1e-300))


def sampled_loops(models: Sequence[Model], gains: Gains, algorithm: Algorithm) -> Complexes:
    """L on the unit circle, with a row for each model on which the scan matters."""
    quick = _within_few_scans(models, gains, algorithm)
    if not quick:
        return np.zeros((0, len(_ANGLES)), dtype=complex)
    block = algorithm.law(gains)._replace(pv_filter=0.0).transfer((1 - _SCAN_BACK) / algorithm.scan)
    if algorithm.pv_filter:  # solved exactly, which leaves more gain than a backward difference
        kept = math.exp(-algorithm.scan / algorithm.pv_filter)
        block = block * (1 - kept) / (1 - kept * _SCAN_BACK)
    return _responses(quick, algorithm.scan)[0] * block


def _within_few_scans(
    models: Sequence[Model], gains: Gains, algorithm: Algorithm
) -> tuple[Model, ...]:
    few = _FEW_SCANS_WITH_DERIVATIVE if gains.kd else _FEW_SCANS
    longest = few * algorithm.scan
    # The dead time is a part of the small time, and rules most models out more quickly.
    return tuple(each for each in models if each.delay < longest and each.small_time < longest)


@lru_cache(maxsize=16)
def _responses(models: tuple[Model, ...], scan: float) -> tuple[Complexes, Complexes]:
    """From a held OP to the sampled PV, and its stand-in with half a scan of dead time."""
    smooth = np.array([model.frequency_response(_ANGLES / scan) for model in models])
    sampled = np.array([_sampled_response(model, scan) for model in models])
    return sampled, smooth * np.exp(-0.5j * _ANGLES)


def _sampled_response(model: Model, scan: float) -> Complexes:
    """The z-transform of the step response at the scans, times 1 − 1/z."""
    rates = _chain_of_lags(model)
    first_scan = math.floor(model.delay / scan + _ROUNDING) + 1
    first, step = expm(np.array([first_scan * scan - model.delay, scan])[:, None, None] * rates)
    states = np.zeros((len(rates), len(_ANGLES)), dtype=complex)
    for place, row in enumerate(step):  # each state depends only on those before it
        fed = first[place, 0] + _SCAN_BACK * (row @ states)
        states[place] = fed / (1 - _SCAN_BACK * row[place])
    pv = model.gain * (states[-1] + model.lead * rates[-1] @ states)
    return np.asarray(pv * (1 - _SCAN_BACK) * np.exp(-1j * first_scan * _ANGLES))


def _chain_of_lags(model: Model) -> Complexes:
    """How fast each state changes with each. The first is the held OP, and the last makes PV."""
    lags = np.array([*model.lags, *(lag for pair in model.pairs for lag in pair.lags)], complex)
    inflows, poles = 1 / lags, -1 / lags
    if model.integrating:
        inflows, poles = np.append(inflows, 1.0), np.append(poles, model.growth)
    return np.asarray(np.diag(np.append(0.0, poles)) + np.diag(inflows, -1))
