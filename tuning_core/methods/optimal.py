"""`optimal`: the least IAE with Ms held at its target on every plausible model.

For a given shape of controller (Ti and Td), the highest gain that keeps Ms has a closed form. So
only the shape is searched for, starting from that of the modulus optimum.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Complexes, Floats
from tuning_core.gains import Gains
from tuning_core.gate import Process, judge
from tuning_core.margins import compute_margins
from tuning_core.methods.auto import auto, design_model
from tuning_core.methods.design import Design, require_controller
from tuning_core.methods.gatekeeper import Gatekeeper
from tuning_core.methods.search import last_that_holds
from tuning_core.model import Model
from tuning_core.open_loop import OpenLoop
from tuning_core.response import Simulation
from tuning_core.tuning import Tuning

_POINTS = 2048
_FURTHEST = math.log(40)  # from the first shape, in Ti and in Td
_INSIDE = 0.998  # of Ms − 1, for the peak between two frequencies and for rounding in the block


def optimal(process: Process, tuning: Tuning, algorithm: Algorithm) -> Design:
    require_controller(tuning, "pi", "pid")
    target = min(tuning.target_ms, tuning.max_ms)
    held = replace(tuning, max_ms=target)
    assumed, notes = design_model(process.model, tuning, algorithm)
    if notes:
        process = replace(process, plausible=[*process.plausible, assumed])
    start = auto(replace(process, plausible=()), held, algorithm).gains
    search = _Search(process, held, algorithm, start)
    gains = search.best(with_derivative=tuning.controller == "pid")
    if not judge(process, gains, held, algorithm).accepted:
        gains = _eased(gains, process, held, algorithm)
    if not judge(process, gains, held, algorithm).accepted:
        fallback = auto(process, held, algorithm)
        return replace(fallback, notes=["The search found no better gains.", *fallback.notes])
    step = "load" if tuning.goal == "disturbance" else "setpoint"
    where = " on every plausible model" if len(process.plausible) > len(notes) else ""
    return Design(
        "optimal",
        gains,
        [f"The least IAE after a {step} step with Ms ≤ {target:g}{where}.", *notes],
    )


def _eased(gains: Gains, process: Process, tuning: Tuning, algorithm: Algorithm) -> Gains:
    """For what the search's frequency grid let through."""
    gate, share = Gatekeeper(process, tuning, algorithm, headroom=0.0), 1.0
    while gate.finds_new_objector(gains.scaled(share)) or not gate.passes(gains.scaled(share)):
        share = last_that_holds(lambda each: gate.passes(gains.scaled(each)), 0.7, share, steps=8)
        if share == 0.7:
            break
    return gains.scaled(share)


class _Search:
    def __init__(
        self, process: Process, tuning: Tuning, algorithm: Algorithm, start: Gains
    ) -> None:
        self._process, self._tuning, self._algorithm = process, tuning, algorithm
        self._start, model = start, process.model
        self._radius = 1 / (1 + (tuning.max_ms - 1) * _INSIDE)
        loop = OpenLoop(model, start, algorithm)
        crossover = compute_margins(model, start, algorithm).crossover
        self._pace = 1 / crossover if crossover > 0 else model.total_time
        frequency = loop.frequencies()
        frequency = frequency[(frequency > 0.02 / self._pace) & (frequency < 2000 / self._pace)]
        self._s = 1j * frequency
        self._responses = self._plant_responses([model, *process.plausible], frequency, loop)
        self._simulations: dict[int, tuple[Simulation, Complexes, Complexes]] = {}

    def best(self, with_derivative: bool) -> Gains:
        _, ti, td = self._start.ideal()
        found = [self._descend([ti * factor]) for factor in (1.0, 2.5)]
        if with_derivative:
            td = td or min(ti, self._pace) / 5
            found += [self._descend([ti, td]), self._descend([0.6 * ti, 1.6 * td])]
        return min(found, key=lambda each: each[0])[1]

    def _descend(self, times: list[float]) -> tuple[float, Gains]:
        origin = np.log(times)
        simplex = origin + np.vstack([np.zeros(len(times)), 0.3 * np.eye(len(times))])
        options: Any = {"initial_simplex": simplex, "xatol": 0.015, "fatol": 0.002, "maxfev": 70}

        def cost(shape: Floats) -> float:
            return self._cost(self._gains_for(shape))

        result = minimize(
            cost,
            origin,
            method="Nelder-Mead",
            bounds=[(x - _FURTHEST, x + _FURTHEST) for x in origin],
            options=options,
        )
        return float(result.fun), self._gains_for(result.x)

    def _gains_for(self, shape: Floats) -> Gains:
        """This shape at the highest gain that keeps Ms and the noise limit."""
        ti, td = [*np.exp(shape).tolist(), 0.0][:2]
        td = min(td, ti / 4) if self._algorithm.series else td
        unit = Gains.from_ideal(math.copysign(1, self._process.model.gain), ti, td)
        gains = unit.scaled(
            self._highest_gain(self._responses * self._algorithm.law(unit).transfer(self._s))
        )
        limit = self._tuning.max_op_noise
        for _ in range(4) if limit and self._process.noise else ():
            noise = (
                self._process.noise
                * compute_margins(self._process.model, gains, self._algorithm).noise_gain
            )
            if not math.inf > noise > _INSIDE * (limit or 0):
                break
            gains = gains.scaled(_INSIDE**2 * (limit or 0) / noise)
        return gains

    def _highest_gain(self, loop: Complexes) -> float:
        """|1 + k L| = radius is a quadratic in k, so each point of L forbids a range of gains."""
        real, power = loop.real, loop.real**2 + loop.imag**2
        discriminant = real**2 - power * (1 - self._radius**2)
        hits = (real < 0) & (discriminant > 0)
        root, real, power = np.sqrt(discriminant[hits]), real[hits], power[hits]
        enters, leaves = (-real - root) / power, (-real + root) / power
        if not len(enters):
            return 10 * abs(self._start.kp)
        # A dominant lag also forbids a range of low gains, so the answer is the last gap's top.
        order = np.argsort(enters)
        enters, reached = enters[order], np.maximum.accumulate(leaves[order])
        gaps = enters[1:][enters[1:] > 1.02 * reached[:-1]]
        near = gaps[gaps < 4 * abs(self._start.kp)]
        return float(near[-1] if len(near) else enters[0])

    def _cost(self, gains: Gains) -> float:
        """The logarithm of the IAE on the best model, or a penalty outside the gate."""
        model, tuning, algorithm = self._process.model, self._tuning, self._algorithm
        margins = compute_margins(model, gains, algorithm)
        if not margins.stable:
            return 1e3
        shortfall = max(
            0.0,
            1 - margins.phase / (1.03 * tuning.min_phase_margin + 1e-9),
            1 - min(margins.gain, margins.gain_reduction) / (1.01 * tuning.min_gain_margin),
        )
        return math.log(self._iae(gains, margins.crossover)) + 20 * shortfall

    def _iae(self, gains: Gains, crossover: float) -> float:
        model, tuning, algorithm = self._process.model, self._tuning, self._algorithm
        slowest = max(1 / crossover if crossover > 0 else 0.0, model.delay, gains.ideal().ti / 4)
        simulation, process, load = self._simulation(math.ceil(2 * math.log2(slowest)))
        sensitivity = 1 / (1 + process * algorithm.law(gains).transfer(simulation.s))
        if tuning.goal == "disturbance":
            error = simulation.step_response(load * sensitivity)
            whole = 1 / gains.ki  # the error's integral to infinity, signs and all
        else:
            to_pv = algorithm.setpoint_law(gains).transfer(simulation.s) * process * sensitivity
            error = 1 - simulation.step_response(to_pv)
            withheld = (1 - algorithm.setpoint_weight) * gains.kp
            whole = (withheld + (0.0 if model.integrating else 1 / model.gain)) / gains.ki
        tail = abs(whole - float(error.sum()) * simulation.step)
        return float(np.abs(error).sum()) * simulation.step + tail

    def _simulation(self, size: int) -> tuple[Simulation, Complexes, Complexes]:
        """One for each range of speeds, with the process and the load's path on it."""
        if size not in self._simulations:
            model, lag = self._process.model, self._tuning.disturbance_lag
            simulation = Simulation(40 * 2 ** (size / 2) / _POINTS, _POINTS)
            delay = simulation.delay(model.delay + self._algorithm.delay)
            path = model if lag is None or model.integrating else Model(model.gain, [lag])
            s = simulation.s
            self._simulations[size] = simulation, model.transfer(s) * delay, path.transfer(s)
        return self._simulations[size]

    def _plant_responses(self, models: list[Model], frequency: Floats, loop: OpenLoop) -> Complexes:
        held = np.exp(-self._s * self._algorithm.delay)
        responses = np.array([model.frequency_response(frequency) * held for model in models])
        # Where dead time whirls faster than the grid, the worst phase is sure to occur.
        whirling = frequency >= loop.whirl_frequency
        worst = -np.abs(responses) * math.copysign(1, self._process.model.gain)
        return np.asarray(np.where(whirling, worst, responses))
