"""Tells a cycle that the gains keep up from one that a load, a master or a valve brings.

In automatic, OP follows PV by the block's law whatever drives the loop, so no one signal proves
the cause. But a loop cycles by itself only where its phase lag is 180°, and such a cycle grows
until an OP limit or a curve stops it. An outside cycle comes at any period, and at its own size
from the start. A sticking valve passes on no more than OP asks for, so it can only keep up a
cycle at a period where the loop's gain is about 1 already.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats, Mask
from tuning_core.diagnose.latest_cycle import Cycle, distortion, latest_cycles, swing_amplitudes
from tuning_core.gains import Gains
from tuning_core.margins import compute_margins
from tuning_core.model import Model
from tuning_core.open_loop import OpenLoop

Sign = Literal["growing", "saturating", "large", "ringing", "distorted"]

# The periods at which a changed process may cycle, in periods of the model's phase crossover.
_FASTEST = 1 / 3
_SLOWEST = 8.0  # five times the dead time, with OP at its limits
_SLOWEST_IN_CROSSOVERS = 3.0  # the same, for gains that the dead time did not limit
_NEAR_LAGS = (math.radians(140), math.radians(240))  # a model's phase is no surer than this
_BEYOND_STICTION = 0.6  # loop gain: a valve that jumps has a describing function of 4/π at most
_MOST_FROM_SP = 0.33  # of the error's amplitude: a loop with Ms 2 makes twice SP's cycle of it
_STEADY_CHANGE = 1.2  # in each half of the swings: 5 % a cycle
_FASTEST_DECAY = 2.5  # in each half: 23 % a cycle, or a damping ratio of 0.04
_LEAST_DISTORTION = 0.015  # a sine through a mild curve has less
_IMPLAUSIBLE_LOAD = 0.3  # of the OP span, from trough to crest, cycle after cycle
_LEAST_CLIPPED_SWING = 0.1  # of the OP span: less may just be a loop that runs near its limit


class Signals(NamedTuple):
    """Evenly sampled, in automatic. `saturated` is the share of each sample at an OP limit."""

    spacing: float
    error: Floats
    sp: Floats
    op: Floats
    saturated: Floats


@dataclass(frozen=True)
class SelfCycle:
    """The period in seconds, the amplitude in PV units, and the sign that gave it away."""

    period: float
    amplitude: float
    op_swing: float
    op_mean: float
    sign: Sign


class TunedLoop:
    """A model under the gains that are being judged. Periods are in seconds."""

    def __init__(self, model: Model, gains: Gains, algorithm: Algorithm) -> None:
        self.model = model
        self.gains = gains
        self.algorithm = algorithm
        self._open_loop = OpenLoop(model, gains, algorithm)
        frequency = self._open_loop.frequencies()
        magnitude, phase = self._open_loop.polar(frequency)
        self.ultimate_period = _last_period(frequency, phase > -np.pi)
        """At the phase crossover, where more gain would make the loop cycle."""
        self.crossover_period = max(_last_period(frequency, magnitude > 1), self.ultimate_period)
        self.longest_period = max(
            _SLOWEST * self.ultimate_period, _SLOWEST_IN_CROSSOVERS * self.crossover_period
        )

    def self_cycle(
        self, signals: Signals, least_amplitude: float, op_span: float
    ) -> SelfCycle | None:
        """The cycle at the end of the signals, if it has a sign of being the loop's own."""
        spacing = signals.spacing
        periods = _FASTEST * self.ultimate_period / spacing, self.longest_period / spacing
        for cycle in latest_cycles(signals.error, *periods):
            from_sp = np.median(swing_amplitudes(signals.sp, cycle.period))
            usual = min(cycle.amplitude, float(np.median(cycle.amplitudes)))  # SP's may grow too
            if cycle.amplitude < least_amplitude or from_sp > _MOST_FROM_SP * usual:
                continue
            op_swing = 2 * float(np.median(swing_amplitudes(signals.op, cycle.period)))
            if sign := self._sign(cycle, signals, op_swing / op_span):
                op_mean = float(signals.op[-cycle.samples :].mean())
                return SelfCycle(cycle.period * spacing, cycle.amplitude, op_swing, op_mean, sign)
        return None

    def ms_instead(self, other: Gains, period: float) -> float:
        """Ms of other gains, on the model with the gain and dead time that would cycle so."""
        gain, lag = self._at(period)
        delay = max(0.0, self.model.delay + (np.pi - lag) * period / (2 * np.pi))
        changed = replace(self.model, gain=self.model.gain / gain, delay=delay)
        return compute_margins(changed, other, self.algorithm).ms

    def _sign(self, cycle: Cycle, signals: Signals, op_swing: float) -> Sign | None:
        gain, lag = self._at(cycle.period * signals.spacing)
        sizes = cycle.amplitudes
        middle = float(sizes[len(sizes) // 2 - 1 : len(sizes) // 2 + 1].mean())
        changes = middle / sizes[0], sizes[-1] / middle
        if min(changes) > _STEADY_CHANGE and (np.diff(sizes) > 0).all():
            return "growing"
        if min(changes) < 1 / _FASTEST_DECAY:
            return None
        if op_swing > _LEAST_CLIPPED_SWING and _saturates_each_time(signals.saturated, cycle):
            return "saturating"
        # A load at the process input comes back in OP as L / (1 + L) of it.
        load_swing = op_swing * abs(1 + np.exp(1j * lag) / gain)
        if load_swing > _IMPLAUSIBLE_LOAD:
            return "large"
        if gain > _BEYOND_STICTION or not _NEAR_LAGS[0] < lag < _NEAR_LAGS[1]:
            return None
        if max(changes) < 1 / _STEADY_CHANGE and (np.diff(sizes) < 0).all():
            return "ringing"
        if distortion(signals.error, cycle.period) > _LEAST_DISTORTION:
            return "distorted"
        return None

    def _at(self, period: float) -> tuple[float, float]:
        """The loop's gain, and its phase lag in radians."""
        magnitude, phase = self._open_loop.polar(np.array([2 * np.pi / period]))
        return float(magnitude[0]), -float(phase[0])


def _last_period(frequency: Floats, holds: Mask) -> float:
    """Of the highest frequency at which something holds."""
    return 2 * np.pi / float(frequency[holds].max(initial=frequency[0]))


def _saturates_each_time(saturated: Floats, cycle: Cycle) -> bool:
    """In each third of the last cycles: the polls of a fast loop miss some of its peaks."""
    return all(part.any() for part in np.array_split(saturated[-cycle.samples :], 3))
