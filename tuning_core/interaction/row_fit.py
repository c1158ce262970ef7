"""One PV against every input of its unit, over all the tests at once.

A test moves one input, and the closed neighbours move theirs in answer. One test for each loop
therefore tells all the inputs apart. Each element has a gain, two lags and a dead time.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from tuning_core.arrays import Floats
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.noise import Noise
from tuning_core.identification.record import white_noise
from tuning_core.model import Model

# An element's shape: the logarithms of its main lag and of its small time, and the share of that
# small time which is a second lag. The rest of it is dead time.
Shape = tuple[float, float, float]

_PRIOR = np.array([1.0, 1.0, 0.3])  # deviations of a shape that the tests say nothing about
_SHARES = (0.02, 0.98)
_GRID_LAGS = 5
_GRID_SMALL_TIMES = 6
_GRID_SWEEPS = 2
_EFFORT = 20
_NUDGE = 1e-4
_RESOLUTION = 1e-3  # of PV's largest swing: no real unit is so linear
_IS_THERE = 12.0  # chi-squared that a cross element must earn
_LEAD_IS_THERE = 150.0  # far more, since a zero can imitate a neighbour
_MOST_HALVINGS = 4  # of a draw that the linearised fit sent too far


class Stretch:
    """One test, as one row sees it. `inputs` are changes from where each stood at first."""

    def __init__(self, time: Floats, pv: Floats, inputs: Sequence[HeldInput]) -> None:
        self.time = time
        self.pv = pv
        self.inputs = inputs


class RowFit:
    """Input 0 is the loop's own, and `guess` is a rough model for it.

    If the load `wanders`, PV may drift and bend in each test by itself.
    """

    def __init__(self, stretches: Sequence[Stretch], guess: Model, wanders: bool = False) -> None:
        self._stretches = stretches
        self._wanders = wanders
        self._integrating = guess.integrating
        self._floor = _RESOLUTION * max(float(np.ptp(each.pv)) for each in stretches)
        period = min(float(np.median(np.diff(each.time))) for each in stretches)
        self._longest = max(float(np.ptp(each.time)) for each in stretches)
        self._low = np.array([math.log(period / 20), math.log(period / 10), _SHARES[0]])
        self._high = np.array([math.log(30 * self._longest), math.log(self._longest), _SHARES[1]])
        main = max(guess.lags, default=guess.total_time / 2) + period
        self._main_lag = main
        small = max(guess.total_time - main, guess.delay) + period
        self._shapes: dict[int, Shape] = {0: (math.log(main), math.log(small), 0.3)}
        self._has_lead = False
        self._responses: dict[tuple[int, Shape], list[list[Floats]]] = {}
        self._weigh([_white(white_noise(each.pv) + self._floor) for each in stretches])
        self._search(min(small, main), max(small, main))
        for _ in range(2):  # the noise is known only from a fit, and the fit is better for it
            self._reweigh()
            self._refine()
        self._drop_what_is_not_there()
        self._try_lead()

    @property
    def models(self) -> dict[int, Model]:
        """By input, the elements that are there."""
        return self._models(self._shapes, self._solve(self._shapes)[0])

    @property
    def squared_error(self) -> float:
        return sum(float(left @ left) for left in self._residuals())

    def unexplained_share(self, test: int, may_wander: bool) -> float:
        """Of what that test did to PV. What is as large in every test may be a wandering load."""
        residuals = self._residuals()
        left = residuals[test]
        disturbance = white_noise(left) ** 2
        if may_wander:
            elsewhere = [float(np.var(x)) for place, x in enumerate(residuals) if place != test]
            disturbance = max(disturbance, min(elsewhere, default=0.0))
        misfit = max(float(np.var(left)) - disturbance, 0.0)
        return misfit / (misfit + float(np.var(self._stretches[test].pv - left)) + 1e-300)

    def draws(self, count: int, random: np.random.Generator) -> list[dict[int, Model]]:
        """Other elements, as likely as the tests leave them."""
        point = self._point(self._shapes)
        errors = self._errors_at(point)
        prior = np.tile(_PRIOR, len(self._shapes))
        jacobian = self._jacobian(point)
        root = np.linalg.cholesky(jacobian.T @ jacobian + np.diag(prior**-2))
        drawn = []
        for _ in range(count):
            normal = random.standard_normal(len(point))
            step = np.linalg.solve(root.T, normal)
            for _ in range(_MOST_HALVINGS):
                shapes = self._shapes_at(point + step)
                weights, left, covariance = self._solve(shapes)
                if left @ left - errors @ errors < 2 * normal @ normal:
                    break
                step /= 2
            doubt = np.linalg.cholesky(covariance) @ random.standard_normal(len(weights))
            drawn.append(self._models(shapes, weights + doubt))
        return drawn

    def _search(self, quick: float, slow: float) -> None:
        """A start for each element in turn, from a grid."""
        lags = np.log(np.geomspace(quick, min(8 * slow, self._longest), _GRID_LAGS))
        smalls = np.log(
            np.geomspace(quick / 3, min(3 * slow, self._longest / 3), _GRID_SMALL_TIMES)
        )
        grid = [(lag, small, 0.3) for lag, small in product(lags.tolist(), smalls.tolist())]
        others = range(1, len(self._stretches[0].inputs))
        self._shapes |= dict.fromkeys(others, self._shapes[0])
        for _, index in product(range(_GRID_SWEEPS), [*others, 0]):
            options = [self._shapes | {index: shape} for shape in (self._shapes[index], *grid)]
            self._shapes = min(options, key=self._cost)
        self._refine()

    def _refine(self) -> None:
        count = len(self._shapes)
        low, high = np.tile(self._low, count), np.tile(self._high, count)
        found = least_squares(
            self._errors_at,
            np.clip(self._point(self._shapes), low, high),
            self._jacobian,
            bounds=(low, high),
            x_scale=np.tile(_PRIOR, count),
            ftol=0.3 / len(self._target),
            max_nfev=_EFFORT,
        )
        self._shapes = self._shapes_at(found.x)

    def _drop_what_is_not_there(self) -> None:
        whole = self._cost(self._shapes)
        for index in [each for each in self._shapes if each]:
            without = {key: shape for key, shape in self._shapes.items() if key != index}
            if self._cost(without) - whole < _IS_THERE:
                self._shapes = without

    def _try_lead(self) -> None:
        plain_shapes, plain_cost = self._shapes, self._cost(self._shapes)
        if plain_cost < len(self._target) / 2:
            return
        self._has_lead = True
        if self._cost(self._shapes) < plain_cost - _IS_THERE:
            self._refine()
        if self._cost(self._shapes) > plain_cost - _LEAD_IS_THERE:
            self._has_lead = False
            self._shapes = plain_shapes

    def _reweigh(self) -> None:
        self._weigh([Noise.of(left, self._floor) for left in self._residuals()])

    def _weigh(self, noises: Sequence[Noise]) -> None:
        self._noises = noises
        self._bases = [
            np.linalg.qr(noise.whiten(self._background(each)).T)[0]
            for each, noise in zip(self._stretches, noises, strict=True)
        ]
        self._columns: dict[tuple[int, Shape, int], Floats] = {}
        self._target = self._cleaned([each.pv - each.pv[0] for each in self._stretches])

    def _background(self, stretch: Stretch) -> Floats:
        """The level, what is left of whatever came before the test, and any drift."""
        since = stretch.time - stretch.time[0]
        columns = [np.ones(len(since)), np.exp(-since / self._main_lag)]
        if self._integrating or self._wanders:
            columns.append(since)
        if self._wanders:
            columns.append(since**2)
        return np.array(columns)

    def _cleaned(self, signals: Sequence[Floats]) -> Floats:
        """All the tests end to end: whitened, without their background, and in deviations."""
        parts = []
        for signal, noise, basis in zip(signals, self._noises, self._bases, strict=True):
            white = noise.whiten(signal)
            parts.append((white - basis @ (white @ basis)) / math.sqrt(noise.variance))
        return np.concatenate(parts)

    def _response(self, index: int, shape: Shape) -> list[list[Floats]]:
        if (index, shape) not in self._responses:
            lags, delay = _times(shape)
            self._responses[index, shape] = [
                each.inputs[index].respond(lags, delay, self._integrating)
                for each in self._stretches
            ]
        return self._responses[index, shape]

    def _terms(self, shapes: dict[int, Shape]) -> list[tuple[int, Shape, int]]:
        """Each element's response and then, for a lead, the own one's rate of change."""
        terms = [(index, shape, 0) for index, shape in shapes.items()]
        if self._has_lead:
            terms.append((0, shapes[0], 1))
        return terms

    def _solve(self, shapes: dict[int, Shape]) -> tuple[Floats, Floats, Floats]:
        """The best gains for these shapes, the errors that they leave, and their covariance."""
        terms = self._terms(shapes)
        for index, shape, part in terms:
            if (index, shape, part) not in self._columns:
                signals = [each[part] for each in self._response(index, shape)]
                self._columns[index, shape, part] = self._cleaned(signals)
        columns = np.array([self._columns[term] for term in terms])
        size = np.linalg.norm(columns, axis=1) + 1e-100
        sizes = np.outer(size, size)
        covariance = np.linalg.inv(columns @ columns.T / sizes + 1e-9 * np.eye(len(size))) / sizes
        weights = covariance @ (columns @ self._target)
        return weights, self._target - weights @ columns, (covariance + covariance.T) / 2

    def _residuals(self) -> list[Floats]:
        weights = self._solve(self._shapes)[0]
        terms = self._terms(self._shapes)
        residuals = []
        for test, stretch in enumerate(self._stretches):
            parts = [self._response(index, shape)[test][part] for index, shape, part in terms]
            left = stretch.pv - stretch.pv[0] - weights @ np.array(parts)
            basis = np.linalg.qr(self._background(stretch).T)[0]
            residuals.append(left - basis @ (left @ basis))
        return residuals

    def _cost(self, shapes: dict[int, Shape]) -> float:
        errors = self._solve(shapes)[1]
        return float(errors @ errors)

    def _errors_at(self, point: Floats) -> Floats:
        return self._solve(self._shapes_at(point, clipped=False))[1]

    def _jacobian(self, point: Floats) -> Floats:
        here = self._errors_at(point)
        nudged = [self._errors_at(point + step) for step in _NUDGE * np.eye(len(point))]
        return np.asarray((np.array(nudged) - here).T / _NUDGE)

    def _point(self, shapes: dict[int, Shape]) -> Floats:
        return np.array(list(shapes.values())).ravel()

    def _shapes_at(self, point: Floats, clipped: bool = True) -> dict[int, Shape]:
        rows = point.reshape(-1, 3)
        if clipped:
            rows = np.clip(rows, self._low, self._high)
        shapes = [(lag, small, share) for lag, small, share in rows.tolist()]
        return dict(zip(self._shapes, shapes, strict=True))

    def _models(self, shapes: dict[int, Shape], weights: Floats) -> dict[int, Model]:
        models = {}
        for (index, shape), weight in zip(shapes.items(), weights.tolist(), strict=False):
            gain = math.copysign(min(max(abs(weight), 1e-14), 1e14), weight)
            lead = float(weights[-1]) / gain if self._has_lead and not index else 0.0
            lags, delay = _times(shape)
            models[index] = Model(gain, lags, (), lead, delay, self._integrating)
        return models


def _times(shape: Shape) -> tuple[list[float], float]:
    """The lags, and the dead time."""
    log_lag, log_small, share = shape
    small = math.exp(log_small)
    return [math.exp(log_lag), share * small], (1 - share) * small


def _white(deviation: float) -> Noise:
    return Noise(np.ones(1), np.ones((0, 0)), deviation**2)
