"""A valve with friction, by the two parameters of Choudhury, Thornhill and Shah (2005)."""

import math
from dataclasses import dataclass

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.messages import Message
from tuning_core.wording import Finding, ValveAdvice

_STOPPED = 1.5  # sampling periods without a change of OP, after which the valve has stuck again
_VISIBLE_JUMP = 0.25  # of the band: with less, a test cannot tell stiction from slack
_TOLERABLE = 0.8  # percent of OP. Audits commonly call a valve faulty at about 1.


@dataclass(frozen=True)
class Valve:
    """It stays put until OP has pulled far enough, jumps, and follows while OP keeps going.

    band: how far OP must travel to turn it round, in OP units.
    slip: how far it then jumps. Without one the fault is backlash.
    start: where it stood at first, from −1 to 1 of the most that it can be away from OP.

    >>> Valve(band=2, slip=1).follow(np.arange(4.0), np.array([50, 55, 54, 52]), 0.1).tolist()
    [50.0, 54.5, 54.5, 52.5]
    """

    band: float = 0.0
    slip: float = 0.0
    start: float = 0.0

    @property
    def dead_band(self) -> float:
        """The travel that each reversal loses for good."""
        return self.band - self.slip

    def follow(self, time: Floats, op: Floats, period: float) -> Floats:
        """Its position for each OP."""
        trail, breakaway = self.dead_band / 2, (self.band + self.slip) / 2
        changes = np.flatnonzero(np.diff(op, prepend=math.nan))
        has_stopped = np.diff(time[changes], prepend=-math.inf) > _STOPPED * period
        position = float(op[0]) + self.start * breakaway
        direction = 0.0
        positions = []
        for value, stopped in zip(op[changes].tolist(), has_stopped.tolist(), strict=True):
            pull = value - position
            if abs(pull) > breakaway or (pull * direction > trail and not stopped):
                direction = 1.0 if pull > 0 else -1.0
                position = value - direction * trail
            else:
                direction = 0.0
            positions.append(position)
        return np.repeat(positions, np.diff(changes, append=len(op)))

    def needs_repair(self, op_span: float) -> bool:
        return 100 * self.band / op_span > _TOLERABLE

    def advice(self, op_span: float) -> dict[str, str]:
        """A finding's figures on what to do, for programs and for people."""
        if self.needs_repair(op_span):
            return {"action": "repair", "advice": ValveAdvice.REPAIR()}
        return {"action": "tune", "advice": ValveAdvice.TUNE()}

    def describe(self, op_span: float = 100.0) -> Message:
        """The finding. Its sizes are in percent of OP's span."""
        finding = Finding.STICTION if self.slip > _VISIBLE_JUMP * self.band else Finding.BACKLASH
        return finding(
            size=100 * self.band / op_span,
            dead_band=100 * self.dead_band / op_span,
            slip=100 * self.slip / op_span,
            **self.advice(op_span),
        )


def at_top_speed(time: Floats, op: Floats, speed: float) -> Floats:
    """The mean position, from each time to the next, of an actuator that is only so fast."""
    position = float(op[0])
    means = []
    reaches = speed * np.diff(time, append=time[-1])
    for target, reach in zip(op.tolist(), reaches.tolist(), strict=True):
        way = target - position
        if abs(way) <= reach:
            means.append(target - way * abs(way) / (2 * reach) if way else target)
            position = target
        else:
            stroke = math.copysign(reach, way)
            means.append(position + stroke / 2)
            position += stroke
    return np.array(means)
