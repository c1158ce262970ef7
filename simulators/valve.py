"""A valve that sticks and slips."""

import math

from simulators.spec import StictionSpec

_ROUNDING = 1e-9  # so that an OP that stands still does not count as moving


class Valve:
    """It stays put until OP has pulled far enough, jumps, and follows while OP keeps going.

    In motion it trails OP by half the dead band, `(band - jump) / 2`. It sticks again when OP
    stops or turns. So it takes `band` to turn it round, and `jump` to move it on the same way.
    """

    def __init__(self, spec: StictionSpec, position: float) -> None:
        self._trail = (spec.band - spec.jump) / 2
        self._breakaway = (spec.band + spec.jump) / 2
        self._position = position
        self._direction = 0.0

    def follow(self, op: float) -> float:
        """The position after one scan."""
        pull = op - self._position
        if pull * self._direction > self._trail + _ROUNDING or abs(pull) > self._breakaway:
            self._direction = math.copysign(1.0, pull)
            self._position = op - self._direction * self._trail
        else:
            self._direction = 0.0
        return self._position
