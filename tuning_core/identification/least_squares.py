"""Linear least squares for a handful of columns.

It calls LAPACK and `dot` directly: at this size, numpy's checks take longer than the work.
"""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dposv, dpotrs
from scipy.optimize import lsq_linear

from tuning_core.arrays import Floats

_RIDGE = 1e-10  # keeps columns that are all but alike solvable
_EMPTY = 1e-120  # a column's sum of squares
_NO_WEIGHT = 1e300  # in its place
_unit_matrix = cache(np.eye)


def best_weights(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Fits the last row by the others. Gives their weights, the errors and a Cholesky factor."""
    columns, target = rows[:-1], rows[-1]
    products = np.vecdot(rows[:, None], columns)  # for so few rows, quicker than a matrix product
    normal = products[:-1] * _ridge(len(columns))
    if min(normal.diagonal().tolist()) < _EMPTY:  # a response may begin after the record ends
        empty = np.flatnonzero(normal.diagonal() < _EMPTY)
        normal[empty, empty] = _NO_WEIGHT
    root, weights, has_failed = dposv(normal, products[-1])
    if has_failed:  # with the ridge, only on numbers that are not finite
        weights.fill(np.nan)
    # One round of refinement undoes the ridge and the rounding of a large PV offset.
    weights += dpotrs(root, columns.dot(target - weights.dot(columns)))[0]
    return weights, target - weights.dot(columns), root


def covariance_from(root: Floats) -> Floats:
    """Of the weights, for noise of variance 1."""
    return np.asarray(dpotrs(root, _unit_matrix(len(root)))[0])


def orthonormal(rows: Floats) -> Floats:
    """Columns that span what these rows do."""
    reflectors, scales, *_ = dgeqrf(rows.T)
    return np.asarray(dorgqr(reflectors[:, : len(scales)], scales)[0])


def nearest_within(point: Floats, root: Floats, low: Floats, high: Floats) -> Floats:
    """The x between the bounds with the least |root.T (x − point)|."""
    nearest = np.minimum(np.maximum(point, low), high)
    held = nearest != point
    if not held.any():
        return point
    # Mostly the bounds that hold are those that the point passes, and one solve finds the rest.
    metric = root.dot(root.T)
    system = np.where(held | held[:, None], _unit_matrix(len(point)), metric)
    nearest -= dposv(system, np.where(held, 0.0, metric.dot(nearest - point)))[1]
    presses_on_bound = metric.dot(nearest - point) * (nearest - point) >= 0
    if np.where(held, presses_on_bound, (low <= nearest) & (nearest <= high)).all():
        return nearest
    return np.asarray(lsq_linear(root.T, point.dot(root), (low, high), method="bvls").x)


@cache
def _ridge(count: int) -> Floats:
    return 1 + _RIDGE * np.eye(count)
