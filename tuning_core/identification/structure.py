"""The model shapes that are tried on a record, and how each is laid out for the optimiser.

Two lags and a damped pair are the same factor `1 + S s + S h s²`, so the fit passes smoothly from
one to the other. The dead time, h and a third lag trade against each other along straight lines,
and so are left linear; only the main time S is logarithmic.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.identification.record import Record
from tuning_core.model import Model, Pair, lags_of_pair

_SHORTEST = 0.02  # sampling periods: no record can tell a shorter lag from none
_LONGEST = 30.0  # record lengths: no record can tell a longer lag from an integrator
_LEAST_GAIN = 1e-14  # that a model may have
_MOST_ALPHA = 25.0  # a damping ratio of 0.1
# In parameters. The fractions only settle ties, each in favour of the commoner process.
_ZERO_PRICE = 1.25
_OVERSHOOT_PRICE = 0.5
_INTEGRATOR_PRICE = 0.5
_EQUAL_LAGS_REBATE = 0.25


@dataclass(frozen=True)
class Structure:
    """`order` counts lags, not the integrator. `equal` ties the second-order factor's two lags.

    Its parameters are the dead time, log S, h and the third lag, as far as it has them. With a
    `runaway`, S is the unstable pole's time and h a plain lag.
    """

    order: int
    integrating: bool = False
    lead: bool = False
    equal: bool = False
    runaway: bool = False

    def parameters(self, delay: float, main: float, second: float, third: float) -> Floats:
        values = delay, math.log(main), second, third
        return np.array([values[place] for place in self._present], dtype=float)

    def times(self, parameters: Floats) -> tuple[float, float, float, float]:
        """The inverse of `parameters`, with 0 for what the structure lacks."""
        values = parameters.tolist()
        if not self.order:
            return values[0], 0.0, 0.0, 0.0
        main = math.exp(values[1])
        third = values[-1] if self.order > 2 else 0.0
        if self.equal:
            return values[0], main, main / 4, third
        second = min(values[2], _MOST_ALPHA * main) if self.order > 1 else 0.0
        return values[0], main, second, third

    def bounds(self, record: Record) -> tuple[Floats, Floats]:
        short, long = _SHORTEST * record.period, record.duration
        main = long if self.integrating else _LONGEST * long
        least_main = record.period if self.runaway else short
        low = self.parameters(0, least_main, short, short)
        return low, self.parameters(long, main, long, long)

    def scales(self, parameters: Floats, record: Record) -> Floats:
        """For each parameter, a change that is large but not absurd."""
        delay, main, second, third = self.times(parameters)
        small = delay + second + third + main * self.integrating + record.period
        return self.parameters(small, math.e, small, small)

    def lags(self, parameters: Floats) -> list[complex]:
        _, main, second, third = self.times(parameters)
        return self._lags(main, second, third)

    def model(self, parameters: Floats, gain: float, lead: float) -> Model:
        delay, main, second, third = self.times(parameters)
        delay = delay if delay > 1e-6 * main and delay > 1e-12 else 0.0
        lags = self._lags(main, second, third)
        if self.runaway:
            stable = [lag.real for lag in lags[1:]]
            rate = math.copysign(max(abs(gain) / main, _LEAST_GAIN), -gain)
            return Model(rate, stable, delay=delay, integrating=True, runaway=main)
        pairs = [Pair(main, second / main)] if self._overshoots(main, second) else []
        real = [lag.real for lag in lags[2 * len(pairs) :]]
        return Model(gain, real, pairs, lead, delay, self.integrating)

    def overshoots(self, parameters: Floats) -> bool:
        _, main, second, _ = self.times(parameters)
        return self._overshoots(main, second)

    def complexity(self, parameters: Floats) -> float:
        """Parameters to pay for. Ties go to real lags, to no zero, and to an integrator."""
        price = float(self.order)
        if self.lead:
            price += _ZERO_PRICE
        if self.overshoots(parameters):
            price += _OVERSHOOT_PRICE
        if self.equal:
            price -= _EQUAL_LAGS_REBATE
        if self.integrating:
            price += _INTEGRATOR_PRICE
        return price

    def _lags(self, main: float, second: float, third: float) -> list[complex]:
        if self.runaway:
            return [-main, second] if self.order > 1 else [-main]
        if self.order <= 1:
            return [main] if self.order else []
        return [*lags_of_pair(main, second / main), third][: self.order]

    def _overshoots(self, main: float, second: float) -> bool:
        return not self.runaway and second > main / 4 * (1 + 1e-9)

    @cached_property
    def _present(self) -> list[int]:
        return [place for place in range(self.order + 1) if not (self.equal and place == 2)]
