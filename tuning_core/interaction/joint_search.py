"""The gains with the least error for a whole unit, within every loop's margins."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.gate import SCAN_SHOWS
from tuning_core.interaction.alone import alone
from tuning_core.interaction.closed_loop import UnitMargins, UnitResponses
from tuning_core.interaction.unit import Unit, chain_of
from tuning_core.interaction.unit_gate import situations
from tuning_core.leap import LEAP_USED, MOST_LEAP, leap
from tuning_core.margins import compute_margins
from tuning_core.methods.search_gate import with_headroom
from tuning_core.model import Model
from tuning_core.pace import paced, part_way
from tuning_core.recommendation import recommend
from tuning_core.sampled import sampled_ms
from tuning_core.surge import surge
from tuning_core.tuning import Tuning

_HORIZON = 6.0  # times the slowest loop's settling, by a rough estimate
_MOST_SETTLING = 20.0  # of the unit's own times: an error that lasts longer is as good as an offset
_CALMING = 0.65  # of the gains, for each step back toward a start that keeps the margins
_MOST_CALMINGS = 12
_NEAR_THE_OLD = 4.0  # times a term
_FURTHEST = (-3.0, 1.5)  # in logarithms, from that start
_ITERATIONS = 25
_SEARCH_ROUNDS = 5  # each adds the plausible models on which the last one failed
_SLAVE_WEIGHT = 0.2  # a slave is there to serve its master
_WORSE_PENALTY = 8.0  # on the square of a rise in log error: a tenth more costs what it could gain
_INSIDE = 0.004  # of a limit, since the optimiser ends on either side of it
_UNUSABLE = 10.0  # a cost


@dataclass(frozen=True)
class Wish:
    """What is asked for one loop whose gains may change.

    trusted: the gains that bound an unattended leap, to `most_leap` times them.
    """

    tuning: Tuning
    noise: float = 0.0
    trusted: Gains | None = None
    max_change: float | None = None
    most_leap: float = MOST_LEAP

    @property
    def is_searched(self) -> bool:
        return self.tuning.method in ("auto", "optimal")


class JointSearch:
    """`tunings` has every loop's limits and goal, and `wishes` the loops that may change."""

    def __init__(
        self,
        unit: Unit,
        old: Sequence[Gains],
        automatic: Collection[int],
        tunings: Sequence[Tuning],
        wishes: Mapping[int, Wish],
    ) -> None:
        self._unit = unit
        self._old = tuple(old)
        self._tunings = tunings
        self._wishes = wishes
        # These are not after the least error. Each gets its own design, and the others suit that.
        self._averaging = {loop for loop, each in enumerate(tunings) if each.goal == "averaging"}
        searched = [loop for loop, wish in wishes.items() if wish.is_searched]
        self._searched = [loop for loop in searched if loop not in self._averaging]
        self.margins = UnitMargins(unit, old)
        self._situations = situations(len(old), automatic)
        self._old_ms = [self.margins.ms(old, each.closed) for each in self._situations]
        self._alone: dict[int, Model] = {}
        self._start = self._each_by_itself()
        self.closed = frozenset({*automatic, *wishes})
        self._responses = UnitResponses(unit, _HORIZON * self._slowest_settling())
        self.old_errors = self.errors(old)
        weights = [1.0 if each.master is None else _SLAVE_WEIGHT for each in unit.members]
        self._weights = np.array(weights) / sum(weights)
        self._matrices = [0]
        self._best: tuple[float, tuple[Gains, ...]] | None = None

    def errors(self, gains: Sequence[Gains]) -> Floats:
        """Each loop's, for its own goal. They are infinite if the unit is unstable.

        That of an averaging loop that may change is how fast its OP moves after a load.
        """
        if self.margins.ms(gains, self.closed, [0]).max() == math.inf:
            return np.full(len(gains), math.inf)
        errors = self._responses.load_errors(gains, self.closed)
        tracks = [tuning.goal == "tracking" for tuning in self._tunings]
        if any(tracks):
            errors = np.where(tracks, self._responses.tracking_errors(gains, self.closed), errors)
        for loop in self._averaging.intersection(self._wishes):
            algorithm = self._unit.members[loop].algorithm
            errors[loop] = surge(
                self._alone[loop], gains[loop], self._tunings[loop], algorithm
            ).op_rate
        return errors

    def best(self) -> tuple[Gains, ...] | None:
        """None if no gains were found that keep the margins."""
        if not self._searched:
            return self._start
        wanted = self._start
        self._calm_the_start()
        first = self._search()
        if first and self._rate(first)[0] <= 0:
            return first
        # Gains that are worse than the old may only be a bad start's doing.
        found = [gains for gains in (first, self._search_near_the_old(wanted)) if gains]
        return min(found, key=lambda gains: self._rate(gains)[0], default=None)

    def _search_near_the_old(self, wanted: Sequence[Gains]) -> tuple[Gains, ...] | None:
        """Gains that are hundreds of times the old cannot be calmed to within a leap of them."""
        gains = list(wanted)
        for loop in self._searched:
            gains[loop] = part_way(self._old[loop], wanted[loop], _NEAR_THE_OLD)
        self._start = tuple(gains)
        return self._search()

    def _search(self) -> tuple[Gains, ...] | None:
        point: Floats = np.zeros(2 * len(self._searched))
        for _ in range(_SEARCH_ROUNDS):
            self._best = None
            point = self._descend(point)
            if self._best is None:
                return None
            if not self._adds_failing_matrices(self._best[1]):
                break
            if self._is_unstable(self._best[1]):  # where no slope leads back
                point = np.zeros(len(point))
        return self._best[1] if self._best else None

    def _is_unstable(self, gains: Sequence[Gains]) -> bool:
        return bool(self.margins.ms(gains, self.closed, self._matrices).max() == math.inf)

    def _each_by_itself(self) -> tuple[Gains, ...]:
        """From the inside out, since a master's process depends on its slave's gains."""
        gains = list(self._old)
        members = self._unit.members
        for loop in sorted(self._wishes, key=lambda each: len(chain_of(members, each))):
            wish = self._wishes[loop]
            process = alone(self._unit, self.margins, gains, loop)
            self._alone[loop] = process.model
            tuning = replace(wish.tuning, method="auto") if wish.is_searched else wish.tuning
            is_final = loop in self._averaging
            plausible = process.plausible if is_final else ()
            process = replace(process, plausible=plausible, noise=wish.noise)
            gains[loop] = recommend(process, tuning, members[loop].algorithm).gains
            if loop in self._searched:
                gains[loop] = gains[loop].scaled(1 / self._unit.steepest.get(loop, 1.0))
            if is_final and wish.max_change:
                most = wish.max_change ** (1 - _INSIDE)
                gains[loop] = part_way(self._old[loop], gains[loop], most)
        return tuple(gains)

    def _slowest_settling(self) -> float:
        times = [model.total_time for row in self._unit.elements for model in row if model]
        for gains in (self._old, self._start):
            for loop in self.closed - self._averaging:
                if gains[loop].ki:
                    times.append(gains[loop].kp / gains[loop].ki)
                    # Where the sensitivity has risen to a half, the loop no longer keeps up.
                    sensitivity = np.abs(self.margins.sensitivity(gains, self.closed, loop))
                    times.append(2 / self.margins.frequency[np.argmax(sensitivity > 0.5)])
        longest = max(model.total_time for row in self._unit.elements for model in row if model)
        return min(max(times), _MOST_SETTLING * max(longest, *self._integral_times()))

    def _integral_times(self) -> list[float]:
        tight = [each for loop, each in enumerate(self._start) if loop not in self._averaging]
        return [0.0, *(each.kp / each.ki for each in tight if each.ki)]

    def _calm_the_start(self) -> None:
        """A loop at a time where that will do, since the others need not pay for its leap."""
        for _ in range(_MOST_CALMINGS):
            gains = list(self._start)
            too_bold = [loop for loop in self._searched if min(self._own_room(gains, loop)) < 0]
            if not too_bold and min(self._room_in_margins(gains)) >= 0:
                return
            for loop in too_bold or self._worth_calming(gains):
                algorithm = self._unit.members[loop].algorithm
                gains[loop] = paced(gains[loop], self._alone[loop], _CALMING, algorithm)
            self._start = tuple(gains)

    def _worth_calming(self, gains: Sequence[Gains]) -> list[int]:
        """A calmer slave takes margin from its master, so it is spared while it is sound itself."""
        members = self._unit.members
        worth = []
        for loop in self._searched:
            by_itself = self.margins.ms(gains, chain_of(members, loop), [0])[0, loop]
            is_sound = by_itself <= self._tunings[loop].target_ms
            if not (is_sound and members[loop].master in self._searched):
                worth.append(loop)
        return worth

    def _descend(self, point: Floats) -> Floats:
        rated: dict[bytes, tuple[float, Floats]] = {}

        def rate(at: Floats) -> tuple[float, Floats]:
            if at.tobytes() not in rated:
                rated[at.tobytes()] = self._rate(self._gains_at(at))
            return rated[at.tobytes()]

        limits: Any = {"type": "ineq", "fun": lambda at: rate(at)[1] - _INSIDE}
        options: Any = {"maxiter": _ITERATIONS, "ftol": 3e-3, "eps": 0.01}

        def cost(at: Floats) -> float:
            return rate(at)[0]

        found = minimize(
            cost,
            point,
            method="SLSQP",
            bounds=[_FURTHEST] * len(point),
            constraints=limits,
            options=options,
        )
        return np.asarray(found.x)

    def _gains_at(self, point: Floats) -> tuple[Gains, ...]:
        """kd goes with kp."""
        gains = list(self._start)
        for loop, (on_kp, on_ki) in zip(self._searched, np.exp(point).reshape(-1, 2), strict=True):
            kp, ki, kd = self._start[loop].terms
            kp, ki, kd = float(on_kp * kp), float(on_ki * ki), float(on_kp * kd)
            if self._unit.members[loop].algorithm.series and 4 * ki * kd > kp**2:
                kd = kp**2 / (4 * ki)
            gains[loop] = Gains(kp, ki, kd)
        return tuple(gains)

    def _rate(self, gains: tuple[Gains, ...]) -> tuple[float, Floats]:
        """The cost, and how far inside each limit the gains are."""
        room = self._room_in_margins(gains)
        for loop in self._searched:
            room += self._own_room(gains, loop)
        errors = self.errors(gains)
        if not np.isfinite(errors).all():
            return _UNUSABLE, np.array(room)
        cost = float(self._weights @ np.log(errors))
        if np.isfinite(self.old_errors).all():
            rise = np.log(errors / self.old_errors)
            cost = float(self._weights @ rise + _WORSE_PENALTY * np.sum(np.maximum(rise, 0) ** 2))
        if min(room) >= 0 and (self._best is None or cost < self._best[0]):
            self._best = cost, gains
        return cost, np.array(room)

    def _room_in_margins(self, gains: Sequence[Gains]) -> list[float]:
        """In 1 / Ms, which goes to 0 at the edge of stability, and so guides a search."""
        room: list[float] = []
        for place, situation in enumerate(self._situations):
            ms = self.margins.ms(gains, situation.closed, self._matrices)
            limits = self._limits(place)
            room += (1 / ms.max(axis=0) - 1 / limits)[sorted(situation.closed)].tolist()
            if (situation.is_usual and self._old_ms[place][0, 0] < math.inf) or place == 0:
                for loop in situation.closed.intersection(self._searched):
                    room.append(1 / ms[0, loop] - 1 / self._tunings[loop].target_ms)
        return room

    def _limits(self, place: int) -> Floats:
        """A loop that keeps its gains may stay as far outside the gate as it was."""
        limits = np.array([with_headroom(each, fitted=True).max_ms for each in self._tunings])
        was = self._old_ms[place].max(axis=0)
        for loop in range(len(limits)):
            is_hopeless = place > 0 and was[loop] == math.inf
            if loop not in self._searched or is_hopeless:
                limits[loop] = max(limits[loop], was[loop])
        return limits

    def _own_room(self, gains: Sequence[Gains], loop: int) -> list[float]:
        wish, new, old = self._wishes[loop], gains[loop], self._old[loop]
        model, algorithm = self._alone[loop], self._unit.members[loop].algorithm
        room = [_room_for_scan(model, new, wish.tuning, algorithm)]
        if wish.noise and wish.tuning.max_op_noise:
            noise = wish.noise * compute_margins(model, new, algorithm).noise_gain
            room.append(1 - noise / wish.tuning.max_op_noise if math.isfinite(noise) else 0.0)
        if wish.trusted:
            ratio = min(leap(new, wish.trusted, model, algorithm), 1 / _INSIDE)
            room.append(math.log(LEAP_USED * wish.most_leap / ratio))
        if wish.max_change:
            for before, after in zip(old.terms, new.terms, strict=True):
                if before * after > 0:
                    room.append(math.log(wish.max_change) - abs(math.log(after / before)))
        return room

    def _adds_failing_matrices(self, gains: Sequence[Gains]) -> bool:
        failing = set()
        for place, situation in enumerate(self._situations):
            excess = 1 / self._limits(place) - 1 / self.margins.ms(gains, situation.closed)
            failing |= {int(np.argmax(each)) for each in excess.T if each.max() > 0}
        added = failing.difference(self._matrices)
        self._matrices += sorted(added)
        return bool(added)


def _room_for_scan(model: Model, gains: Gains, tuning: Tuning, algorithm: Algorithm) -> float:
    """The unit's own margins are the truer, so this model counts only for what the scan adds."""
    sampled = sampled_ms([model], gains, algorithm)
    if not sampled:
        return 1.0
    usual = SCAN_SHOWS * compute_margins(model, gains, algorithm).ms
    return 1 / sampled - 1 / max(with_headroom(tuning, fitted=True).max_ms, usual)
