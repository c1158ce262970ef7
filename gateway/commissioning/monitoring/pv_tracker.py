"""PV's present level, noise and heading, with single spikes left out."""

import math
import statistics
from bisect import bisect_left
from collections import deque

import numpy as np

from tuning_core.arrays import Floats

_KEPT = 400  # samples: more than a look-ahead reaches back
_NOISE_SAMPLES = 28  # those of a run's first 30 that come after the median has filled
_RESOLUTION = 5e-5  # of the span: the least noise that is believed
_SURE = 4.0  # standard errors: a guard looks thousands of times, and must not cry wolf
_FEWEST_FOR_RATE = 6  # samples: three for each half
_RATE_SPANS = (3, 10, 30)  # samples: a fast move shows in the first, a slow one in the last
_SPIKE_WIGGLES = 3  # the second differences that one spike spoils
_TRIMMED_NOISE = 0.8  # what is left of the noise without its largest wiggles


class PvTracker:
    def __init__(self, span: float) -> None:
        self.level = math.nan
        """The median of the last three samples."""
        self.noise = _RESOLUTION * span
        """The standard deviation of the sample-to-sample noise, from the first samples."""
        self.dead_time = 0.0
        """How long PV would carry on after OP is put back, as far as that is known."""
        self._turn = (0.0, 0.0)
        self._first: list[float] = []
        self._raw: deque[float] = deque(maxlen=3)
        self._times: deque[float] = deque(maxlen=_KEPT)
        self._levels: deque[float] = deque(maxlen=_KEPT)

    @property
    def knows_noise(self) -> bool:
        return len(self._first) == _NOISE_SAMPLES

    @property
    def times(self) -> Floats:
        """Of the levels that it remembers."""
        return np.array(self._times)

    def add(self, time: float, pv: float) -> None:
        self._raw.append(pv)
        if len(self._raw) == 2:  # too few to outvote a spike
            return
        self.level = statistics.median(self._raw)
        self._times.append(time)
        self._levels.append(self.level)
        if not self.knows_noise:
            self._first.append(pv)
            if self.knows_noise:
                self.noise = max(self.noise, noise_of(self._first))

    def rate(self, over: float) -> float:
        """PV's rate of change in the last `over` seconds, less all that noise could explain."""
        if len(self._times) < _FEWEST_FOR_RATE:
            return 0.0
        back = bisect_left(self._times, self._times[-1] - over)
        back = min(back, len(self._times) - _FEWEST_FOR_RATE)
        middle = (back + len(self._times)) // 2
        # A jump shows in one half only. Only what both halves agree on will go on.
        rates = [self._sure_rate(*ends) for ends in ((back, middle), (middle, -1))]
        return min(rates, key=abs) if rates[0] * rates[1] > 0 else 0.0

    def steepest(self) -> float:
        """PV's rate of change over the last few samples, less all that noise could explain."""
        spans = (back for back in _RATE_SPANS if back <= len(self._times))
        return max((self._sure_rate(-back, -1) for back in spans), key=abs, default=0.0)

    def unexplained_rates(self, explained: Floats) -> list[float]:
        """Over the last half and the whole of a dead time, of PV less `explained` at `times`."""
        last = len(self._times) - 1
        starts = (self._times[last] - share * self.dead_time for share in (0.5, 1.0))
        firsts = (min(bisect_left(self._times, start), last - 1) for start in starts)
        return [
            self._sure_rate(first, last, explained[last] - explained[first]) for first in firsts
        ]

    def ahead(self, seconds: float) -> float:
        """Where PV will be if it keeps on as it has lately."""
        return self.level + seconds * self.rate(seconds)

    def expect_turn(self, side: float, moved_at: float) -> None:
        """A move at this time will send PV to this side, once the dead time has passed."""
        self._turn = (side, moved_at)

    def furthest(self) -> float:
        """Where dead time would carry PV, even if OP were put back now."""
        rate = self.rate(self.dead_time)
        side, moved_at = self._turn
        since = self._times[-1] - moved_at if self._times else 0.0
        is_turning = rate * side < 0 and since < 2 * self.dead_time
        to_go = self.dead_time - since if is_turning else self.dead_time
        return self.level + rate * max(0.0, to_go)

    def _sure_rate(self, first: int, last: int, explained: float = 0.0) -> float:
        change = self._levels[last] - self._levels[first] - explained
        sure = math.copysign(max(0.0, abs(change) - _SURE * self.noise), change)
        return sure / max(self._times[last] - self._times[first], 1e-9)


def noise_of(samples: list[float]) -> float:
    wiggles = np.sort(np.abs(np.diff(samples, 2)))[:-_SPIKE_WIGGLES]
    # A second difference has 1 + 4 + 1 times the variance of white noise.
    return float(np.sqrt(np.mean(wiggles**2) / 6)) / _TRIMMED_NOISE
