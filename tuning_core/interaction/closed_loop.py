"""A unit with some of its loops closed: stability, each loop's Ms, and its responses.

With z = PV − SP and OP = −C z, the unit is z = P OP + D load. A loop's sensitivity is its diagonal
element of (I + P C)⁻¹, and the whole is stable if det(I + P C) does not wind round 0.
"""

import math
from collections.abc import Callable, Collection, Sequence

import numpy as np

from tuning_core.arrays import Complexes, Floats
from tuning_core.gains import Gains
from tuning_core.interaction.unit import Matrix, Unit, slave_of
from tuning_core.response import Response, Simulation, measure

_POINTS_PER_DECADE = 32  # Ms is then found to about 1 %
_SLOWEST_POLE = 1e-4  # over the longest time in the unit: the contour passes integrators by this
_PAST_THE_FASTEST = 30.0  # over the shortest time, where every loop's gain has died away
_SIMULATED_POINTS = 2048


class _Open:
    """P and D at the points `s`, for each of several matrices."""

    def __init__(
        self,
        unit: Unit,
        matrices: Sequence[Matrix],
        s: Complexes,
        delay: Callable[[float], Complexes],
    ) -> None:
        self.s = s
        self._members = members = unit.members
        self._holds = [delay(member.algorithm.delay) for member in members]
        count = len(members)
        elements = np.zeros((len(matrices), len(s), count, count), dtype=complex)
        for place, matrix in enumerate(matrices):
            for row, column in np.ndindex(count, count):
                if model := matrix[row][column]:
                    elements[place, :, row, column] = model.transfer(s) * delay(model.delay)
        from_slaves = np.zeros((count, count))
        for loop in range(count):
            if (slave := slave_of(members, loop)) is not None:
                from_slaves[loop, slave] = 1.0
        self.loads = elements
        if from_slaves.any():
            self.loads = np.linalg.solve(np.eye(count) - elements @ from_slaves, elements)
        self.valves = self.loads * (1 - from_slaves.sum(axis=1))

    def laws(self, gains: Sequence[Gains], closed: Collection[int]) -> Complexes:
        """C's diagonal."""
        laws = np.zeros((len(self.s), len(gains)), dtype=complex)
        for loop in closed:
            law = self._members[loop].algorithm.law(gains[loop])
            laws[:, loop] = law.transfer(self.s) * self._holds[loop]
        return laws

    def sp_share(self, loop: int, gains: Gains) -> Complexes:
        """How much of its SP a block acts on, for its weights."""
        algorithm = self._members[loop].algorithm
        if not any(gains.terms):
            return np.zeros_like(self.s)
        whole = algorithm.law(gains).transfer(self.s)
        return np.asarray(algorithm.setpoint_law(gains).transfer(self.s) / whole)

    def return_difference(
        self, gains: Sequence[Gains], closed: Collection[int], which: slice | list[int]
    ) -> Complexes:
        process = self.valves[which].copy()
        for loop, member in enumerate(self._members):
            if member.master is not None:
                moved_sp = member.sp_per_op * self.sp_share(loop, gains[loop])
                process[:, :, loop, member.master] -= moved_sp
        return np.asarray(np.eye(len(gains)) + process * self.laws(gains, closed)[:, None, :])


class UnitMargins:
    """Asked many times about one unit. Matrix 0 is the best, and the rest are the plausible."""

    def __init__(self, unit: Unit, typical: Sequence[Gains]) -> None:
        shortest, longest = _time_range(unit, typical)
        shift = _SLOWEST_POLE / longest
        low, high = math.log10(shift / 10), math.log10(_PAST_THE_FASTEST / shortest)
        self.frequency: Floats = np.logspace(low, high, round(_POINTS_PER_DECADE * (high - low)))
        s = shift + 1j * self.frequency
        self._open = _Open(unit, [unit.elements, *unit.plausible], s, lambda t: np.exp(-t * s))

    @property
    def steady_gains(self) -> Floats:
        """From each valve to each PV, for each matrix. An integrator's is very large."""
        return np.asarray(self._open.valves[:, 0].real)

    def ms(
        self, gains: Sequence[Gains], closed: Collection[int], which: list[int] | None = None
    ) -> Floats:
        """By matrix and loop. It is infinite for every loop where the whole is unstable."""
        difference = self._open.return_difference(gains, closed, which or slice(None))
        sensitivity = np.linalg.inv(difference).diagonal(axis1=2, axis2=3)
        peaks: Floats = np.abs(sensitivity).max(axis=1)
        phase = np.unwrap(np.angle(np.linalg.det(difference)), axis=1)
        peaks[np.abs(phase[:, -1] - phase[:, 0]) > np.pi / 2] = math.inf
        return peaks

    def sensitivity(self, gains: Sequence[Gains], closed: Collection[int], loop: int) -> Complexes:
        difference = self._open.return_difference(gains, closed, [0])[0]
        return np.asarray(np.linalg.inv(difference)[:, loop, loop])

    def seen_by(self, gains: Sequence[Gains], closed: Collection[int], loop: int) -> Complexes:
        """The process from this loop's OP to its PV, with the others as they are in `closed`."""
        sensitivity = self.sensitivity(gains, {*closed, loop}, loop)
        return np.asarray((1 / sensitivity - 1) / self._open.laws(gains, [loop])[:, loop])


class UnitResponses:
    """Step responses on the best matrix, up to `horizon` seconds. The gains must be stable."""

    def __init__(self, unit: Unit, horizon: float) -> None:
        self._simulation = simulation = Simulation(horizon / _SIMULATED_POINTS, _SIMULATED_POINTS)
        self._open = _Open(unit, [unit.elements], simulation.s, simulation.delay)
        self._loads = np.array([member.op_span / 100 for member in unit.members])
        for member in unit.members:
            if member.master is not None:  # its load is one on the slave's PV
                span = unit.members[member.master].op_span
                self._loads[member.master] = abs(member.sp_per_op) * span / 100

    def load_errors(self, gains: Sequence[Gains], closed: Collection[int]) -> Floats:
        """Each loop's IAE, added up over a load of 1 % at each input in turn."""
        difference = self._open.return_difference(gains, closed, [0])[0]
        errors = np.linalg.solve(difference, self._open.loads[0] * self._loads)
        return np.asarray(self._iae(errors).sum(axis=1))

    def tracking_errors(self, gains: Sequence[Gains], closed: Collection[int]) -> Floats:
        """Each loop's IAE after a step of its own SP."""
        difference = self._open.return_difference(gains, closed, [0])[0]
        return np.asarray(self._iae(np.linalg.inv(difference)).diagonal())

    def setpoint(self, gains: Sequence[Gains], closed: Collection[int], loop: int) -> Response:
        difference = self._open.return_difference(gains, closed, [0])[0]
        sensitivity = np.linalg.inv(difference)[:, loop, loop]
        share = self._open.sp_share(loop, gains[loop])
        op = self._open.laws(gains, [loop])[:, loop] * sensitivity * share
        signals = self._simulation.step_response(np.array([(1 - sensitivity) * share, op]))
        return measure(self._simulation.time, signals, 1.0, reaches_sp=bool(gains[loop].ki))

    def _iae(self, transfers: Complexes) -> Floats:
        responses = self._simulation.step_response(np.moveaxis(transfers, 0, -1))
        return np.asarray(np.abs(responses).sum(axis=-1) * self._simulation.step)


def _time_range(unit: Unit, gains: Sequence[Gains]) -> tuple[float, float]:
    own = [unit.own(loop) for loop in range(len(gains))]
    holds = [member.algorithm.delay for member in unit.members]
    quick = [model.small_time + hold for model, hold in zip(own, holds, strict=True)]
    slow = [model.total_time for row in unit.elements for model in row if model]
    slow += [each.kp / each.ki for each in gains if each.ki]
    return min(quick), max(*slow, *quick)
