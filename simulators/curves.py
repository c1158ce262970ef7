"""Static curves: from a valve's position to its flow, and from excess reagent to pH."""

import math
from collections.abc import Callable

from simulators.spec import LoopSpec, TitrationSpec


def valve_curve(spec: LoopSpec) -> Callable[[float], float] | None:
    """Flow against position, in OP units at the slope where the process has its `gain`."""
    if split := spec.process.split_range:
        at, extra_slope = split.at, split.ratio - 1
        return lambda position: position + extra_slope * max(position - at, 0.0)
    if rangeability := spec.process.equal_percentage:
        low, high = spec.op_range
        middle = (low + high) / 2
        e_fold = (high - low) / math.log(rangeability)
        return lambda position: e_fold * math.exp((min(max(position, low), high) - middle) / e_fold)
    return None


class Titration:
    """The curve of a strong acid and a strong base. Its slope is 1 at neutral."""

    def __init__(self, spec: TitrationSpec) -> None:
        self._neutral = spec.neutral
        self._scale = spec.scale

    def pv_at(self, excess: float) -> float:
        return self._neutral + self._scale * math.asinh(excess / self._scale)

    def excess_at(self, pv: float) -> float:
        return self._scale * math.sinh((pv - self._neutral) / self._scale)
