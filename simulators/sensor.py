"""The transmitter of one loop: from the true PV to the measured one."""

import itertools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from simulators.spec import AnalyserSpec, ProcessSpec

_BATCH = 1024


class Sensor:
    """Adds noise, quantises, holds the reading, and saturates at the process limits."""

    def __init__(self, spec: ProcessSpec, scan: float, random: np.random.Generator) -> None:
        memory = math.exp(-scan / spec.noise_time) if spec.noise_time else 0.0
        self._noise = _noise(spec.noise, memory, random) if spec.noise else itertools.repeat(0.0)
        self._quantum = spec.quantum
        self._analyser = _Analyser(spec.analyser, scan) if spec.analyser else None
        self._report_band = spec.report_band
        self._reported = math.inf
        self._low, self._high = spec.limits or (-math.inf, math.inf)

    def measure(self, true_pv: float) -> float:
        """The reading for one scan."""
        pv = true_pv + next(self._noise)
        if self._quantum:
            pv -= math.remainder(pv, self._quantum)
        if self._analyser:
            pv = self._analyser.show(pv)
        if self._report_band:
            if abs(pv - self._reported) >= self._report_band:
                self._reported = pv
            pv = self._reported
        return pv if self._low <= pv <= self._high else min(max(pv, self._low), self._high)


class _Analyser:
    """Samples now and then, and shows each result late. Both times are rounded to whole scans."""

    def __init__(self, spec: AnalyserSpec, scan: float) -> None:
        self._period = max(round(spec.period / scan), 1)
        self._delay = round(spec.delay / scan)
        self._scans = 0
        self._in_analysis: deque[tuple[int, float]] = deque()
        self._shown = math.nan

    def show(self, pv: float) -> float:
        if self._scans == 0:
            self._shown = pv  # the process was at rest before the start
        if self._scans % self._period == 0:
            self._in_analysis.append((self._scans + self._delay, pv))
        if self._in_analysis and self._in_analysis[0][0] == self._scans:
            _, self._shown = self._in_analysis.popleft()
        self._scans += 1
        return self._shown


def _noise(deviation: float, memory: float, random: np.random.Generator) -> Iterator[float]:
    """First-order Gaussian noise that has the given deviation from its first sample on."""
    sample = random.normal(0.0, deviation)
    shock_deviation = deviation * math.sqrt(1 - memory**2)
    while True:
        for shock in random.normal(0.0, shock_deviation, _BATCH).tolist():
            sample = memory * sample + shock
            yield sample
