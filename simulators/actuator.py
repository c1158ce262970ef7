"""The final element of one loop: from the block's output to the process input."""

from simulators.curves import valve_curve
from simulators.spec import LoopSpec
from simulators.valve import Valve


class Actuator:
    """A drive of limited speed, a valve that may stick, and that valve's curve."""

    def __init__(self, spec: LoopSpec, op: float) -> None:
        process = spec.process
        self._stroke_per_scan = (process.rate_limit or 0.0) * spec.block.scan
        self._drive = self.position = op
        self._valve = Valve(process.stiction, op) if process.stiction else None
        self._curve = valve_curve(spec)

    def follow(self, op: float) -> float:
        """The flow during the next scan."""
        position = op
        if stroke := self._stroke_per_scan:
            self._drive = position = min(max(op, self._drive - stroke), self._drive + stroke)
        if self._valve:
            position = self._valve.follow(position)
        self.position = position
        return self._curve(position) if self._curve else position
