"""How the process gain changes with the operating point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tuning_core.arrays import Floats

Side = Literal["op", "pv"]
Range = tuple[float, float]

_MOST_LOG_GAIN = 50.0  # keeps a curve that is carried absurdly far finite
_LEAST_SLOWING = 1e-3  # likewise where a model's output lies past the curve's vertical


@dataclass(frozen=True)
class Curve:
    """A static curve before the dynamics (`op`), as a valve's, or after them (`pv`), as pH's.

    Its gain, relative to that at `centre`, is `exp(growth (x − centre))`. That is exact for an
    equal-percentage valve and on the shoulder of a titration curve. With a `knee`, as in a split
    range, the gain is constant on either side, and `exp(growth)` times as large above as below.

    >>> valve = Curve("op", centre=50, growth=np.log(50) / 100)
    >>> valve.gain([18, 50, 82]).round(2).tolist()
    [0.29, 1.0, 3.5]
    """

    side: Side
    centre: float
    growth: float
    knee: float | None = None

    def gain(self, at: ArrayLike) -> Floats:
        x = np.asarray(at, dtype=float)
        if self.knee is None:
            distance = x - self.centre
        else:
            distance = (x > self.knee) - float(self.centre > self.knee)
        return np.asarray(np.exp(np.clip(self.growth * distance, -_MOST_LOG_GAIN, _MOST_LOG_GAIN)))

    def straightened(self, at: ArrayLike) -> Floats:
        """The signal that the linear part takes in or puts out, equal to this one at `centre`."""
        x = np.asarray(at, dtype=float)
        power = 1 if self.side == "op" else -1
        if self.knee is not None:
            from_knee = self.gain(x) ** power * (x - self.knee)
            return np.asarray(self.knee + from_knee)
        if not self.growth:
            return x
        rate = power * self.growth
        exponent = np.clip(rate * (x - self.centre), -_MOST_LOG_GAIN, _MOST_LOG_GAIN)
        return np.asarray(self.centre + np.expm1(exponent) / rate)

    def bent(self, straight: Floats) -> Floats:
        """The PV that a smooth curve on its side makes of the linear part's output."""
        if not self.growth:
            return straight
        slowing = np.maximum(1 - self.growth * (straight - self.centre), _LEAST_SLOWING)
        return np.asarray(self.centre - np.log(slowing) / self.growth)


@dataclass(frozen=True)
class Nonlinearity:
    """The curve that a trend shows, the others that it cannot rule out, and where it has been."""

    curve: Curve
    plausible: Sequence[Curve]
    op_seen: Range
    pv_seen: Range

    @property
    def seen(self) -> Range:
        return self.op_seen if self.curve.side == "op" else self.pv_seen

    def gain_range(self, op: Range, pv: Range) -> Range:
        """The least and the most relative gain that any plausible curve has in these ranges."""
        curves = [self.curve, *self.plausible]
        gains = np.array([curve.gain(op if curve.side == "op" else pv) for curve in curves])
        return min(1.0, float(gains.min())), max(1.0, float(gains.max()))
