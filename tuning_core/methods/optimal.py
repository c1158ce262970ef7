"""`optimal`: the least IAE with Ms held at its target on every plausible model.

For a given shape of controller (Ti and Td), the highest gain that keeps the margins has a closed
form. So only the shape is searched for, starting from that of the modulus optimum.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.gate import Process
from tuning_core.margins import Margins, compute_margins
from tuning_core.methods.auto import auto, design_model
from tuning_core.methods.design import Design, require_controller
from tuning_core.methods.forbidden_gains import ForbiddenGains
from tuning_core.methods.integral_time import shortest_ti
from tuning_core.methods.quick_iae import QuickIae
from tuning_core.methods.search import last_that_holds
from tuning_core.methods.search_gate import SearchGate
from tuning_core.open_loop import OpenLoop
from tuning_core.tuning import Tuning
from tuning_core.wording import GOAL_AS_STEP, DesignNote

_FURTHEST = math.log(40)  # from the first shape, in Ti and in Td
_MOST_RISE = 4.0  # of the first gain
_MOST_BACK_OFF = 0.7  # of the gain: a peak between two frequencies cannot call for less
_QUIETER = 0.998  # than the noise limit, for rounding in the block
_UNUSABLE = 1e3  # a cost
_MOST_RESIZINGS = 6  # of one shape's gain: a few for stability, and a few for the noise
_NEAR_THE_LIMIT = 0.98  # of the noise limit: what is left is not worth another trial
_LOWEST_FREQUENCY = 0.02  # of the crossover: below it |L| is far too large to come near −1


def optimal(process: Process, tuning: Tuning, algorithm: Algorithm) -> Design:
    require_controller(tuning, "pi", "pid")
    held = replace(tuning, max_ms=min(tuning.target_ms, tuning.max_ms))
    aim = DesignNote.LEAST_IAE_OVER_UNCERTAINTY if process.plausible else DesignNote.LEAST_IAE
    assumed, notes = design_model(process.model, tuning, algorithm)
    if notes:
        process = replace(process, plausible=[*process.plausible, assumed])
    gate = SearchGate(process, held, tuning.max_ms, algorithm)
    gains = _backed_off(_Search(process, held, gate, algorithm).best(), gate)
    if gains is None:
        fallback = auto(process, held, algorithm)
        return replace(fallback, notes=[DesignNote.SEARCH_FAILED(), *fallback.notes])
    note = aim(step=GOAL_AS_STEP[tuning.goal], ms=held.max_ms)
    return Design("optimal", gains, [note, *notes])


def _backed_off(gains: Gains, gate: SearchGate) -> Gains | None:
    """The gains, a little lower if the search's frequency grid let a peak through."""
    share = 1.0
    for _ in range(gate.most_rounds):
        if gate.passes(gains.scaled(share)) and not gate.adds_failing_model(gains.scaled(share)):
            return gains.scaled(share)
        if not gate.passes(gains.scaled(_MOST_BACK_OFF)):
            return None
        share = last_that_holds(lambda x: gate.passes(gains.scaled(x)), _MOST_BACK_OFF, share, 8)
    return None


class _Search:
    def __init__(
        self, process: Process, tuning: Tuning, gate: SearchGate, algorithm: Algorithm
    ) -> None:
        self._process, self._tuning, self._algorithm = process, tuning, algorithm
        model = process.model
        self._start = auto(Process(model, noise=process.noise), tuning, algorithm).gains
        crossover = compute_margins(model, self._start, algorithm).crossover
        self._pace = 1 / crossover if crossover > 0 else model.total_time
        self._shortest_ti = shortest_ti(model, self._start.ki, algorithm)
        typical = OpenLoop(model, self._start, algorithm)
        self._forbidden = ForbiddenGains(gate, typical, slowest=_LOWEST_FREQUENCY / self._pace)
        self._iae = QuickIae(model, tuning, algorithm)
        self._costs: dict[tuple[float, ...], float] = {}

    def best(self) -> Gains:
        _, ti, td = self._start.ideal()
        starts = [min(np.log([[ti], [2.5 * ti]]), key=self._cost_of)]
        if self._tuning.controller == "pid":  # a descent in two dimensions may stall on a ridge
            td = td or min(ti, self._pace) / 5
            starts += list(np.log([[ti, td], [0.6 * ti, 1.6 * td]]))
        return self._gains_for(min(map(self._descend, starts), key=self._cost_of))[0]

    def _descend(self, origin: Floats) -> Floats:
        simplex = origin + np.vstack([np.zeros(len(origin)), 0.3 * np.eye(len(origin))])
        options: Any = {"initial_simplex": simplex, "xatol": 0.015, "fatol": 0.002, "maxfev": 70}
        bounds = [(x - _FURTHEST, x + _FURTHEST) for x in origin]
        found = minimize(
            self._cost_of, origin, method="Nelder-Mead", bounds=bounds, options=options
        )
        return np.asarray(found.x)

    def _cost_of(self, shape: Floats) -> float:
        """A descent comes back to many of its points."""
        if (key := tuple(shape.round(9))) not in self._costs:
            self._costs[key] = self._cost(*self._gains_for(shape))
        return self._costs[key]

    def _gains_for(self, shape: Floats) -> tuple[Gains, Margins]:
        """The logarithms of Ti and Td, at the highest gain that keeps the margins and the noise."""
        model = self._process.model
        ti, td = [*np.exp(shape).tolist(), 0.0][:2]
        ti = max(ti, self._shortest_ti)
        td = min(td, ti / 4) if self._algorithm.series else td
        unit = Gains.from_ideal(math.copysign(1, model.gain), ti, td)
        size = _MOST_RISE * abs(self._start.kp)
        ranges = self._forbidden.of(unit, size)
        too_noisy = None
        for _ in range(_MOST_RESIZINGS):
            size = ranges.highest_free(size)
            gains = unit.scaled(size)
            margins = compute_margins(model, gains, self._algorithm)
            noise_share = self._noise_share(margins) / _QUIETER
            if not margins.stable and margins.gain < 1:
                size *= margins.gain  # it lay clear beyond −1, and now lies on it
            elif 1 < noise_share < math.inf:
                too_noisy = size, noise_share
                size = size * _QUIETER / noise_share
            elif (
                too_noisy and 0 < noise_share < _NEAR_THE_LIMIT
            ):  # the noise falls faster than the gain
                noisy_size, noisy_share = too_noisy
                size *= (noisy_size / size) ** math.log(noise_share, noise_share / noisy_share)
                too_noisy = None
            else:
                break
        return gains, margins

    def _noise_share(self, margins: Margins) -> float:
        """OP's noise as a share of its limit."""
        noise, limit = self._process.noise, self._tuning.max_op_noise
        return noise * margins.noise_gain / limit if noise and limit else 0.0

    def _cost(self, gains: Gains, margins: Margins) -> float:
        if not margins.stable or self._noise_share(margins) > 1:
            return _UNUSABLE
        return math.log(self._iae.of(gains, margins.crossover))
