"""The physics of one loop: from the process input to the true PV."""

import math
from collections import deque
from operator import mul

from simulators.curves import Titration
from simulators.dynamics import discretise
from simulators.spec import ProcessSpec


class Process:
    """Linear dynamics, then drift, a curve and limits. It starts at rest at the given point."""

    def __init__(self, spec: ProcessSpec, scan: float, rest_input: float, rest_pv: float) -> None:
        self._state_rows, self._output_row, self._delay_scans = discretise(spec, scan)
        self._state = [0.0] * len(self._state_rows)
        self._in_transit: deque[float] = deque()
        self._arrived = 0.0
        self._rest_input = rest_input
        self._curve = Titration(spec.titration) if spec.titration else None
        self._baseline = self._curve.excess_at(rest_pv) if self._curve else rest_pv
        self._drift_per_scan = spec.drift * scan
        self._low, self._high = spec.limits or (-math.inf, math.inf)
        self._accumulates = spec.integrating or bool(spec.runaway)

    def step(self, held_input: float) -> float:
        """Hold the input for one scan, and return the true PV at the end of it."""
        in_transit = self._in_transit
        in_transit.append(held_input - self._rest_input)
        newer = in_transit.popleft() if len(in_transit) > self._delay_scans else 0.0
        known = [*self._state, self._arrived, newer]
        self._arrived = newer
        self._state = [sum(map(mul, row, known)) for row in self._state_rows]
        self._baseline += self._drift_per_scan
        pv: float = self._baseline + sum(map(mul, self._output_row, known))
        if self._curve:
            pv = self._curve.pv_at(pv)
        return pv if self._low <= pv <= self._high else self._limit(pv)

    def shift(self, change: float) -> None:
        """Add to the linear response, from the next step on."""
        self._baseline += change

    def _limit(self, pv: float) -> float:
        limited = min(max(pv, self._low), self._high)
        if self._accumulates:
            self._state[-1] += limited - pv  # a tank that overflows does not keep the excess
        return limited
