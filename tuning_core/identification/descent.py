"""Gauss-Newton steps within a trust region and within bounds, for a handful of parameters.

`scipy.optimize.least_squares` does the same, but at this size its bookkeeping takes as long as the
simulations do, and it creeps toward a bound where this lands on it.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dsyevd

from tuning_core.arrays import Floats

NUDGE = 1e-4  # of a parameter's scale, for finite differences
_CLOSE_ENOUGH = 0.03  # chi-squared: a hundredth of what decides anything
_AS_FORETOLD = 0.25  # a step that gains what it promised, within this, leaves its square to gain
_ON_THE_BOUND = 1e-9
# Both are shares of the gradient over the reach.
_LEAST_DAMPING = 1e-12
_DAMPINGS = _LEAST_DAMPING + np.append(0.0, np.geomspace(1e-9, 1e3, 49))[:, None]


def descend(
    errors_at: Callable[[Floats], Floats], errors: Floats, low: Floats, high: Floats, effort: int
) -> None:
    """Calls `errors_at` on the way from 0, with its `errors`, to the least squares.

    It takes at most `effort` steps. A change of 1 in any parameter is to be large but not absurd.
    """
    point, reach = np.zeros(len(low)), 1.5
    nudges = NUDGE * np.eye(len(point))
    jacobian = None
    for _ in range(effort):
        if jacobian is None:
            jacobian = np.array([errors_at(each) for each in point + nudges])
            jacobian -= errors
        cost = float(errors.dot(errors))
        gradient, curvature = jacobian.dot(errors) / NUDGE, jacobian.dot(jacobian.T) / NUDGE**2
        step = _bounded_step(gradient, curvature, low - point, high - point, reach)
        promised = -float(step.dot(2 * gradient + curvature.dot(step)))
        enough = _CLOSE_ENOUGH * cost / len(errors)
        if not promised > enough:
            return
        tried = errors_at(point + step)
        kept = (cost - float(tried.dot(tried))) / promised
        length = math.hypot(*step.tolist())
        is_last = length < reach / 2 and promised * _AS_FORETOLD**2 < enough
        if is_last and abs(kept - 1) < _AS_FORETOLD:
            return
        if kept > 1 - _AS_FORETOLD:
            reach = max(reach, 2 * length)
        elif not kept > _AS_FORETOLD:
            reach = length / 4
        if kept > 0:
            point, errors, jacobian = point + step, tried, None


def _bounded_step(
    gradient: Floats, curvature: Floats, low: Floats, high: Floats, reach: float
) -> Floats:
    """A parameter that would pass its bound stays on it, and the others make up for that."""
    lows, highs = low.tolist(), high.tolist()
    step = [0.0] * len(gradient)  # at this size, lists are quicker than arrays
    free = [
        place
        for place, slope in enumerate(gradient.tolist())
        if (-lows[place] if slope > 0 else highs[place]) > _ON_THE_BOUND
    ]
    while free:  # each round binds one more
        wanted = _step_of_the_free(gradient, curvature, step, free, reach)
        # Only as far as the first bound, so that the cost falls all the way.
        stops = []
        for place in free:
            now = step[place]
            least, most = min(lows[place], now), max(highs[place], now)
            if wanted[place] < least or wanted[place] > most:
                bound = least if wanted[place] < least else most
                stops.append(((bound - now) / (wanted[place] - now), place, bound))
        if not stops:
            return np.array(wanted)
        share, first, bound = min(stops)
        step = [now + share * (goal - now) for now, goal in zip(step, wanted, strict=True)]
        step[first] = bound
        free.remove(first)
    return np.array(step)


def _step_of_the_free(
    gradient: Floats, curvature: Floats, step: list[float], free: list[int], reach: float
) -> list[float]:
    """The best step in which all other parameters move as they do in `step`."""
    if len(free) == len(step):
        return list(_damped_step(gradient, curvature, reach).tolist())
    wanted = np.array(step)
    wanted.put(free, 0.0)
    rest = (gradient + curvature.dot(wanted)).take(free)
    wanted.put(free, _damped_step(rest, curvature.take(free, 0).take(free, 1), reach))
    return list(wanted.tolist())


def _damped_step(gradient: Floats, curvature: Floats, reach: float) -> Floats:
    values, vectors, has_failed = dsyevd(curvature, lower=1)  # without numpy's slow checks
    if has_failed:
        raise np.linalg.LinAlgError("Eigenvalues did not converge")
    along = gradient.dot(vectors)
    unit = math.sqrt(along.dot(along)) / reach
    values = np.maximum(values, 1e-300)
    step = along / (values + unit * _LEAST_DAMPING)
    if step.dot(step) > reach**2:
        steps = along / (values + unit * _DAMPINGS)
        step = steps[(np.vecdot(steps, steps) <= reach**2).argmax()]
    return np.asarray(-vectors.dot(step))
