"""The IAE of many gains on one model: a short simulation, and the error's tail in closed form."""

import math

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Complexes
from tuning_core.gains import Gains
from tuning_core.model import Model
from tuning_core.response import Simulation, load_path
from tuning_core.tuning import Tuning

_POINTS = 2048
_HORIZON = 40  # times the loop's pace


class QuickIae:
    def __init__(self, model: Model, tuning: Tuning, algorithm: Algorithm) -> None:
        self._model, self._tuning, self._algorithm = model, tuning, algorithm
        self._simulations: dict[int, tuple[Simulation, Complexes, Complexes]] = {}

    def of(self, gains: Gains, crossover: float) -> float:
        """After the unit step that the goal is about. The loop must be stable."""
        model, algorithm = self._model, self._algorithm
        pace = max(1 / crossover if crossover > 0 else model.total_time, model.delay)
        # A long Ti leaves a slow tail, which must not make the steps too coarse for the loop.
        pace = min(max(pace, gains.ideal().ti / 4), 2 * pace)
        simulation, process, load = self._simulation(math.ceil(2 * math.log2(pace)))
        sensitivity = 1 / (1 + process * algorithm.law(gains).transfer(simulation.s))
        if self._tuning.goal == "disturbance":
            error = simulation.step_response(load * sensitivity)
            whole = 1 / gains.ki  # the error's integral to infinity, signs and all
        else:
            to_pv = algorithm.setpoint_law(gains).transfer(simulation.s) * process * sensitivity
            error = 1 - simulation.step_response(to_pv)
            withheld = (1 - algorithm.setpoint_weight) * gains.kp - algorithm.pv_filter * gains.ki
            steady_op = (-model.growth if model.integrating else 1.0) / model.gain
            whole = (withheld + steady_op) / gains.ki
        signed, absolute = np.trapezoid([error, np.abs(error)], dx=simulation.step)
        return float(absolute + abs(whole - signed))

    def _simulation(self, half_octaves: int) -> tuple[Simulation, Complexes, Complexes]:
        """One for each range of speeds, with the process and the load's path on it."""
        if half_octaves not in self._simulations:
            model = self._model
            simulation = Simulation(_HORIZON * 2 ** (half_octaves / 2) / _POINTS, _POINTS)
            delay = simulation.delay(model.delay + self._algorithm.delay)
            load = load_path(model, self._tuning.disturbance_lag).transfer(simulation.s)
            self._simulations[half_octaves] = simulation, model.transfer(simulation.s) * delay, load
        return self._simulations[half_octaves]
