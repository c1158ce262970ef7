"""The one process model."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuning_core.arrays import Complexes, Floats

MOST_ORDER = 16
_LARGEST = 1e15


@dataclass(frozen=True)
class Pair:
    """The factor `alpha T² s² + T s + 1`, with T = `time` in seconds.

    Its damping ratio is 1 / (2 √alpha), so it overshoots when alpha > 0.25.
    """

    time: float
    alpha: float

    def __post_init__(self) -> None:
        if not (0 < self.time < math.inf and 0 < self.alpha < math.inf):
            raise ValueError(
                f"a pair needs a positive time and alpha, not {self.time:g}, {self.alpha:g}"
            )

    @property
    def natural_frequency(self) -> float:
        return 1 / (self.time * math.sqrt(self.alpha))

    @property
    def lags(self) -> tuple[complex, complex]:
        """The two lags whose product is this factor: conjugates when it overshoots."""
        return lags_of_pair(self.time, self.alpha)


def lags_of_pair(time: float, alpha: float) -> tuple[complex, complex]:
    larger = time * (1 + cmath.sqrt(1 - 4 * alpha)) / 2
    return larger, alpha * time**2 / larger


@dataclass(frozen=True)
class Model:
    """How PV answers OP: `gain (lead s + 1) e^(−delay s) / (Π(lag s + 1) Π pairs)`.

    Times are seconds. `gain` is PV units per OP unit, with its sign. An `integrating` model
    has a further 1/s, and its gain is per second. A negative `lead` is an inverse response.

    With a `runaway` time T the integrator is an unstable pole, 1/(s − 1/T): left alone, a
    deviation grows e-fold in T seconds.

    >>> Model(gain=2, lags=[10], delay=2).total_time
    12.0
    """

    gain: float
    lags: Sequence[float] = ()
    pairs: Sequence[Pair] = ()
    lead: float = 0.0
    delay: float = 0.0
    integrating: bool = False
    runaway: float = 0.0

    def __post_init__(self) -> None:
        if not math.isfinite(self.gain) or self.gain == 0:
            raise ValueError(f"the gain must be finite and not zero, not {self.gain:g}")
        _require_time("delay", self.delay)
        _require_time("runaway time", self.runaway)
        for lag in self.lags:
            _require_time("lag", lag)
        if not math.isfinite(self.lead):
            raise ValueError(f"the lead must be finite, not {self.lead:g}")
        slowest_first = sorted([float(lag) for lag in self.lags if lag > 0], reverse=True)
        object.__setattr__(self, "lags", tuple(slowest_first))
        object.__setattr__(self, "pairs", tuple(self.pairs))
        for name in ("gain", "lead", "delay", "runaway"):
            if type(value := getattr(self, name)) is not float:
                object.__setattr__(self, name, float(value))
        sizes = [abs(self.gain), abs(self.lead), self.delay, self.runaway, *self.lags]
        for pair in self.pairs:
            sizes += [pair.time, pair.alpha]
        is_in_range = min(filter(None, sizes)) > 1 / _LARGEST and max(sizes) < _LARGEST
        if self.order > MOST_ORDER or not is_in_range:
            raise ValueError(f"the order may be up to {MOST_ORDER}, and sizes from 1e-15 to 1e15")
        if self.lead and not self.order:
            raise ValueError("a lead needs a lag, a pair or an integrator beside it")
        if self.runaway and not self.integrating:
            raise ValueError("a runaway time needs an integrating model")

    @property
    def order(self) -> int:
        return len(self.lags) + 2 * len(self.pairs) + self.integrating

    @property
    def total_time(self) -> float:
        """Dead time, lags and |lead| added up: the process's own time scale, in seconds."""
        paired = sum(pair.time for pair in self.pairs) if self.pairs else 0.0
        return self.delay + sum(self.lags) + paired + abs(self.lead)

    @property
    def small_time(self) -> float:
        """The total time without the slowest lag: what limits the speed of a loop."""
        if self.integrating or not self.lags:
            return self.total_time
        return self.total_time - self.lags[0]

    @property
    def growth(self) -> float:
        """The unstable pole, in 1/s. It is 0 for any other process."""
        return 1 / self.runaway if self.runaway else 0.0

    def transfer(self, s: Complexes) -> Complexes:
        """The transfer function at `s`, without the dead time."""
        denominator = s - self.growth if self.integrating else np.ones_like(s)
        for lag in self.lags:
            denominator = denominator * (lag * s + 1)
        for pair in self.pairs:
            denominator = denominator * ((pair.alpha * pair.time * s + 1) * pair.time * s + 1)
        numerator = self.gain * (self.lead * s + 1) if self.lead else self.gain
        response: Complexes = numerator / denominator
        return response

    def frequency_response(self, frequency: Floats) -> Complexes:
        """P(jω) with the exact dead time, for ω in rad/s."""
        s = 1j * np.asarray(frequency)
        response: Complexes = self.transfer(s) * np.exp(-self.delay * s)
        return response

    def phase(self, frequency: Floats) -> Floats:
        """The unwrapped phase in radians, as if the gain were positive."""
        phase = -self.delay * frequency
        if self.lead:
            phase = phase + np.arctan(self.lead * frequency)
        for lag in self.lags:
            phase = phase - np.arctan(lag * frequency)
        for pair in self.pairs:
            scaled = pair.time * frequency
            phase = phase - np.arctan2(scaled, 1 - pair.alpha * scaled**2)
        if self.integrating:
            phase = phase - np.pi / 2 - np.arctan2(self.growth, frequency)
        unwrapped: Floats = phase
        return unwrapped


def _require_time(name: str, time: float) -> None:
    if not 0 <= time < math.inf:
        raise ValueError(f"a {name} must be finite and not negative, not {time:g}")
