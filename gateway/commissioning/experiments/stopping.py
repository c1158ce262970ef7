"""When a step test has seen enough. Times are in units of the process's time scale."""

import math
from typing import Literal

from tuning_core import Identification
from tuning_core.duties import bend_that_matters
from tuning_core.identification.planning import Review, respond_alike

_GOOD_SPREAD = 0.05  # the worst plausible Ms above the best model's: it costs little speed
_GOOD_GAIN_INTERVAL = 1.3  # the ratio of its ends
_SHORTEST_TEST = 1.8  # before this, a lag and a gain can stand in for each other
_SHORTEST_RETUNE = 1.2
_USUAL_TEST = 3.0  # past this, one more leg adds ever less, and the demands are eased
# Where the test chooses its legs. The step back then takes part of what is left, for nothing.
_BEARABLE_SPREAD = 0.07
_BEARABLE_LOSS = 0.14
_LEAST_GAINED = 0.01  # of either, by one more time scale
_DOMINANT = 12.0  # small times
_LONGEST_TEST = 10.0  # the length of a fixed step up and back
_LONGEST_WITHOUT_MODEL = 12.0
_ONE_MORE_LEG = 1.5  # and the way back
# Longer legs show the steady gain, and lift a response out of slow noise.
_STRETCH_WITHOUT_MODEL = 1.3
_STRETCH_FOR_GAIN = 1.5
_MOST_STRETCH = 3.0
_LEAST_TO_RULE_OUT = 0.1  # of a bend: more legs would seldom vouch for much less
_LONGEST_FOR_BOTH_SIDES = 4.0  # a curve that is still open by then gets its own search
MOST_HOLDS = 2


Decision = Literal["stop", "go on", "hold on", "repeat"]


class StoppingRule:
    def __init__(self, looks_for_curve: bool, op_span: float) -> None:
        self._op_span = op_span
        self.stretch = 1.0
        """How many times the usual length the next leg should be."""
        self.short_legs = 0.0
        """Their length in seconds, if only the quick part of the response is left to learn."""
        self.looks_for_curve = looks_for_curve
        self.earlier: Identification | None = None
        """A test at this duty that the first leg has borne out. The steady gain is then known."""
        self._upsets = 0
        self._holds = 0

    def is_too_soon(self, spent: float) -> bool:
        return spent < (_SHORTEST_RETUNE if self.earlier else _SHORTEST_TEST)

    def may_be_curved(self, found: Identification) -> bool:
        """No earlier test can say: a new trim may have just the old one's gain at this duty."""
        to_rule_out = max(bend_that_matters(found.fitted.op, self._op_span), _LEAST_TO_RULE_OUT)
        return bool(found.nonlinearity) or found.most_bend > to_rule_out

    def unchanged_from(self, found: Identification) -> Identification | None:
        """The earlier test, if the process still responds as it did then."""
        earlier = self.earlier
        if earlier and respond_alike(found.model, earlier.model, 2 * earlier.model.total_time):
            return earlier
        return None

    def decide(self, seen: Review, spent: float, left: float) -> Decision:
        self.short_legs = 0.0
        if seen.found is None:
            self.stretch *= _STRETCH_WITHOUT_MODEL
            return "stop" if spent > _LONGEST_WITHOUT_MODEL else "go on"
        if left < _ONE_MORE_LEG:
            return "stop"  # the gate will judge what there is
        if len(seen.found.upsets) > self._upsets:
            self._upsets = len(seen.found.upsets)
            return "repeat"
        leniency = max(1.0, spent / _USUAL_TEST) ** 3
        if _needs_steady_gain(seen.found, leniency) and not self.unchanged_from(seen.found):
            self.stretch = min(_STRETCH_FOR_GAIN * self.stretch, _MOST_STRETCH)
            return "stop" if spent > _LONGEST_TEST else "go on"
        if self.is_too_soon(spent):
            return "go on"
        if self._needs_both_sides(seen.found, spent):
            self._holds += 1
            return "hold on" if self._holds <= MOST_HOLDS else "go on"
        if seen.next_legs is None:
            return "stop" if seen.spread < _GOOD_SPREAD * leniency else "go on"
        self.short_legs = seen.next_legs.length
        is_costly = seen.spread > _BEARABLE_SPREAD or seen.loss > _BEARABLE_LOSS
        gained = min(max(seen.spread, seen.loss), 1.0) * seen.next_legs.narrows
        return "go on" if is_costly and gained > _LEAST_GAINED and spent < _LONGEST_TEST else "stop"

    def _needs_both_sides(self, found: Identification, spent: float) -> bool:
        """A little more of a plain leg often rules a curve out, where a search takes four legs."""
        is_open = self.may_be_curved(found) and not found.nonlinearity
        return self.looks_for_curve and is_open and spent < _LONGEST_FOR_BOTH_SIDES


def _needs_steady_gain(found: Identification, leniency: float) -> bool:
    """A loop around a dominant lag works where that lag is as good as a ramp."""
    model = found.model
    if model.integrating or min(found.intervals["total_time"]) > _DOMINANT * model.small_time:
        return False
    low, high = sorted(map(abs, found.intervals["gain"]))
    # In logarithms, since a test that has run for many time scales has a vast leniency.
    return math.log(high / low) > leniency * math.log(_GOOD_GAIN_INTERVAL)
