"""Finds a loop's lasting cycle with no model, since a neighbour may never have been tested."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gateway.config import LoopConfig
from gateway.plc.block import LoopState
from gateway.service import monitor
from gateway.service.history import History
from gateway.service.probation.judgement import NOTABLE_ERROR, SAME_CYCLE, evenly_sampled
from tuning_core.diagnose.latest_cycle import CYCLES, latest_cycles, swing_amplitudes
from tuning_core.diagnose.self_cycling import Signals

_LONGEST_PERIODS = (100.0, 1600.0, 25600.0)  # seconds, of each history: from a flow to a column
_CYCLES_KEPT = CYCLES + 3  # of the longest, so that a cycle's onset is still in view
_POINTS = 1200  # six to the shortest period of each slower history
_LOOKS_A_WINDOW = 40
_DYING_AWAY = 0.8  # of the first of its swings
_MOST_FROM_SP = 0.33  # of the error's amplitude, as for a loop's own gains
_LEAST_SHARE_OF_OP = 0.25  # of its variance: with less, the loop has other things to answer
_LEAST_OP_SWING = 0.002  # of the span: a valve does not follow less


class LastingCycle(NamedTuple):
    """The period is in seconds. `was_calm`: the loop has been seen without this cycle."""

    period: float
    amplitude: float
    was_calm: bool


class OpSwing(NamedTuple):
    """`follows_sp`: the loop's SP brings the cycle."""

    size: float
    mean: float
    follows_sp: bool


class _Band:
    """The history for one range of periods."""

    def __init__(self, loop: LoopConfig, shortest: float, longest: float, now: float) -> None:
        self.shortest = shortest
        self.longest = longest
        self.window = _CYCLES_KEPT * longest
        self.history = History(loop, monitor.POLL_PERIOD, now, self.window, _POINTS)
        self.due = now
        self.calmest = math.inf
        """The least amplitude of the error over most of a window."""

    def signals(self, now: float) -> Signals | None:
        stretch = self.history.present_stretch(now)
        return evenly_sampled(stretch) if stretch and len(stretch) > 2 * CYCLES else None


class Lookout:
    """Times are on the event loop's clock."""

    def __init__(self, loop: LoopConfig, now: float) -> None:
        self._loop = loop
        ranges = zip((0.0, *_LONGEST_PERIODS), _LONGEST_PERIODS, strict=False)
        self._bands = [_Band(loop, shortest, longest, now) for shortest, longest in ranges]

    def add(self, now: float, state: LoopState) -> None:
        for band in self._bands:
            band.history.add(now, state)

    def is_due(self, now: float) -> bool:
        return any(band.due <= now for band in self._bands)

    def cycles(self, now: float) -> list[LastingCycle]:
        """In the ranges of periods that are due a look."""
        found: list[LastingCycle] = []
        for band in self._bands:
            if band.due <= now:
                band.due = now + band.window / _LOOKS_A_WINDOW
                if signals := band.signals(now):
                    found += self._cycles_in(band, signals)
        return found

    def op_swing(self, period: float, now: float) -> OpSwing | None:
        """None unless the block has answered this cycle throughout."""
        band = next((each for each in self._bands if period <= each.longest), self._bands[-1])
        signals = band.signals(now)
        if signals is None:
            return None
        samples = period / signals.spacing
        needed = math.ceil(CYCLES * samples)
        if len(signals.op) < needed:
            return None
        op = signals.op[-needed:]
        amplitudes = swing_amplitudes(op, samples)
        size = 2 * float(amplitudes[-1])
        is_answer = np.mean(amplitudes**2) / 2 > _LEAST_SHARE_OF_OP * op.var()
        if not is_answer or size < _LEAST_OP_SWING * self._loop.op_span:
            return None
        return OpSwing(size, float(op.mean()), _is_in_sp(signals, samples))

    def _cycles_in(self, band: _Band, signals: Signals) -> Iterator[LastingCycle]:
        error, spacing = signals.error, signals.spacing
        if len(error) * spacing > CYCLES * band.longest:
            band.calmest = min(band.calmest, math.sqrt(2 * error.var()))
        for cycle in latest_cycles(error, band.shortest / spacing, band.longest / spacing):
            amplitude = cycle.amplitude
            least = max(NOTABLE_ERROR * self._loop.pv_span, _DYING_AWAY * cycle.amplitudes[0])
            if amplitude < least or _is_in_sp(signals, cycle.period):
                continue
            oldest = error[: math.ceil(2 * cycle.period)]
            calmest = min(band.calmest, float(swing_amplitudes(oldest, cycle.period, 2)[0]))
            yield LastingCycle(cycle.period * spacing, amplitude, calmest < SAME_CYCLE * amplitude)


def _is_in_sp(signals: Signals, period: float) -> bool:
    """The period is in samples."""
    in_sp, in_error = (swing_amplitudes(each, period) for each in (signals.sp, signals.error))
    return bool(np.median(in_sp) > _MOST_FROM_SP * np.median(in_error))
