"""The modulus optimum's conditions as linear equations in the gains.

|L/(1+L)| is flat at ω = 0 as far as 1 + 2 Re L vanishes there. For L = C N e^(−τs) / D that is
the even powers of 2 C(s) N(s) D(−s) e^(−τs) + D(s) D(−s): eq. 10 of Cvejn (2016), with a zero
allowed. Unlike the Taylor series of the process itself, it loses no digits on a dominant lag.
"""

import math

import numpy as np
from numpy.polynomial import polynomial

from tuning_core.arrays import Floats
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.model import Model
from tuning_core.wording import DesignRefusal

_TERMS = 6
_SQUARED_FREQUENCIES = np.geomspace(1e-3, 1e13, 480)
_AS_GOOD_AS_INFINITE = 1e12  # a scaled gain so large comes from equations singular but for rounding


class Flatness:
    """Works with unit gain and with time in units of the model's total time.

    `r1` is the derivative gain in those units.
    """

    def __init__(self, model: Model) -> None:
        if not model.total_time:
            raise DesignError(DesignRefusal.OPTIMUM_INFINITE())
        self.gain, self.unit = model.gain, model.total_time
        denominator: Floats = np.ones(1)
        for lag in model.lags:
            denominator = np.convolve(denominator, [1, lag / self.unit])
        for pair in model.pairs:
            time = pair.time / self.unit
            denominator = np.convolve(denominator, [1, time, pair.alpha * time**2])
        numerator = np.array([1, model.lead / self.unit])
        delay = [(-model.delay / self.unit) ** k / math.factorial(k) for k in range(_TERMS)]
        q = np.convolve(np.convolve(numerator, _mirrored(denominator)), delay)
        self._matrix = np.array([[q[1], q[0], 0], [q[3], q[2], q[1]], [q[5], q[4], q[3]]])
        even = np.convolve(denominator, _mirrored(denominator))[::2]
        self._target = -0.5 * np.append(even, [0, 0])[:3]
        self._numerator_power = _mirrored(np.convolve(numerator, _mirrored(numerator))[::2])
        self._denominator_power = _mirrored(even)

    def optimal_r1(self) -> float:
        """The derivative gain that meets all three conditions."""
        return float(_solve(self._matrix, self._target)[2])

    def gains(self, r1: float) -> Gains:
        """The gains that meet the first two conditions with this derivative gain."""
        integral, proportional = self._first_two(r1)
        return Gains(proportional, integral / self.unit, r1 * self.unit).scaled(1 / self.gain)

    def magnitude_falls(self, r1: float) -> bool:
        """Whether |L| never rises with frequency. |L|² is a ratio of polynomials in ω²."""
        integral, proportional = self._first_two(r1)
        block = [integral**2, proportional**2 - 2 * r1 * integral, r1**2]
        top, bottom = np.convolve(block, self._numerator_power), [0, *self._denominator_power]
        rising = np.convolve(top * np.arange(len(top)), bottom)
        falling = np.convolve(top, bottom * np.arange(len(bottom)))
        with np.errstate(over="ignore"):
            return bool((polynomial.polyval(_SQUARED_FREQUENCIES, rising - falling) <= 0).all())

    def _first_two(self, r1: float) -> tuple[float, float]:
        found = _solve(self._matrix[:2, :2], self._target[:2] - r1 * self._matrix[:2, 2])
        return float(found[0]), float(found[1])


def _mirrored(coefficients: Floats) -> Floats:
    """p(−s), lowest power first."""
    mirrored: Floats = coefficients * (-1.0) ** np.arange(len(coefficients))
    return mirrored


def _solve(matrix: Floats, target: Floats) -> Floats:
    try:
        found: Floats = np.linalg.solve(matrix, target)
    except np.linalg.LinAlgError:
        raise DesignError(DesignRefusal.OPTIMUM_INFINITE()) from None
    if not (np.abs(found) < _AS_GOOD_AS_INFINITE).all():
        raise DesignError(DesignRefusal.OPTIMUM_INFINITE())
    return found
