"""When a step test has seen enough. Times are in units of the process's time scale."""

import math
from typing import Literal

from tuning_core import Identification
from tuning_core.identification.planning import Review

_GOOD_SPREAD = 0.05  # the worst plausible Ms above the best model's: it costs little speed
_GOOD_GAIN_INTERVAL = 1.3  # the ratio of its ends
_SHORTEST_TEST = 1.8  # before this, a lag and a gain can stand in for each other
_USUAL_TEST = 3.0  # past this, one more leg adds ever less, and the demands are eased
_LONGEST_FOR_GAIN = 10.0  # the length of a fixed step up and back
_LONGEST_WITHOUT_MODEL = 12.0
_ONE_MORE_LEG = 1.5  # and the way back
# Longer legs show the steady gain, and lift a response out of slow noise.
_STRETCH_WITHOUT_MODEL = 1.3
_STRETCH_FOR_GAIN = 1.5
_MOST_STRETCH = 3.0
# An equal-percentage valve moves PV a fifth more for 5 % up than for 5 % down.
_BEND_TO_RULE_OUT = 0.15


def may_be_curved(found: Identification) -> bool:
    return found.nonlinearity is not None or found.most_bend > _BEND_TO_RULE_OUT


class StoppingRule:
    def __init__(self) -> None:
        self.stretch = 1.0
        """How many times the usual length the next leg should be."""
        self._upsets = 0

    def is_too_soon(self, spent: float) -> bool:
        return spent < _SHORTEST_TEST

    def decide(self, seen: Review, spent: float, left: float) -> Literal["stop", "go on", "repeat"]:
        if seen.found is None:
            self.stretch *= _STRETCH_WITHOUT_MODEL
            return "stop" if spent > _LONGEST_WITHOUT_MODEL else "go on"
        if left < _ONE_MORE_LEG:
            return "stop"  # the gate will judge what there is
        if len(seen.found.upsets) > self._upsets:
            self._upsets = len(seen.found.upsets)
            return "repeat"
        leniency = max(1.0, spent / _USUAL_TEST) ** 3
        low, high = sorted(map(abs, seen.found.intervals["gain"]))
        # In logarithms, since a test that has run for many time scales has a vast leniency.
        gain_is_vague = math.log(high / low) > leniency * math.log(_GOOD_GAIN_INTERVAL)
        if gain_is_vague and not seen.found.model.integrating:
            self.stretch = min(_STRETCH_FOR_GAIN * self.stretch, _MOST_STRETCH)
            return "stop" if spent > _LONGEST_FOR_GAIN else "go on"
        is_enough = seen.spread < _GOOD_SPREAD * leniency and spent > _SHORTEST_TEST
        return "stop" if is_enough else "go on"
