"""Stability by the Nyquist criterion, and how far the loop is from losing it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Complexes, Floats
from tuning_core.gains import Gains
from tuning_core.model import Model
from tuning_core.open_loop import OpenLoop

_ZOOM = np.linspace(0, 1, 65)
_REMEMBERED = 2048  # a search, the gate and the comparison all ask about the same few hundred
_ON_THE_BRINK = 1e-7  # a curve this close to −1 oscillates for ever
_FLAT = 1e-4  # any slope changes |L| by over 4 % from one frequency to the next
_ON_THE_AXIS = 0.99  # the cosine of 8°: the grid ends before the phase has quite arrived


@dataclass(frozen=True)
class Margins:
    """A margin that nothing limits is infinite. One that does not exist is NaN.

    stable: whether the closed loop is.
    ms, mt: the peaks of |1/(1+L)| and |L/(1+L)|; infinite when unstable.
    gain: the factor by which the loop gain may grow.
    gain_reduction: the factor by which it may shrink, which limits some integrating loops,
        and every unstable process.
    phase: the least phase margin over all crossovers, in degrees.
    delay: the dead time that may be added, in seconds.
    crossover: where the phase margin is taken, in rad/s.
    min_real: the least Re L. At −0.5 or more, Ms is at most 2.
    noise_gain: OP's standard deviation for white PV noise of 1 at each scan.
    """

    stable: bool
    ms: float = math.inf
    mt: float = math.inf
    gain: float = math.nan
    gain_reduction: float = math.nan
    phase: float = math.nan
    delay: float = math.nan
    crossover: float = math.nan
    min_real: float = math.nan
    noise_gain: float = math.nan


@lru_cache(maxsize=_REMEMBERED)
def compute_margins(model: Model, gains: Gains, algorithm: Algorithm | None = None) -> Margins:
    """The margins of `gains` on `model`, with the exact dead time.

    >>> margins = compute_margins(Model(2, [10], delay=2), Gains(1.25, 0.125))
    >>> round(margins.ms, 2), round(margins.gain, 2), round(margins.phase, 1)
    (1.59, 3.14, 61.4)
    """
    if not all(map(math.isfinite, gains.terms)):
        return Margins(stable=False)
    if not any(gains.terms):
        return Margins(not model.integrating, 1, 0, math.inf, math.inf, math.inf, math.inf)
    curve = _NyquistCurve(OpenLoop(model, gains, algorithm or Algorithm()))
    nearest, mt, min_real = curve.extremes()
    at_half_turns = curve.magnitudes_on_negative_axis()
    inside = float(at_half_turns[at_half_turns < 1].max(initial=0.0))
    outside = at_half_turns[at_half_turns >= 1]
    phase, crossover = curve.phase_margin()
    if nearest < _ON_THE_BRINK or not curve.is_stable():
        gain = 1 / float(outside.max()) if len(outside) else math.nan
        return Margins(False, gain=gain, phase=phase, crossover=crossover, min_real=min_real)
    return Margins(
        stable=True,
        ms=1 / nearest,
        mt=mt,
        gain=1 / inside if inside else math.inf,
        gain_reduction=float(outside.min(initial=math.inf)),
        phase=abs(phase),
        delay=curve.delay_margin(),
        crossover=crossover,
        min_real=min_real,
        noise_gain=curve.noise_gain(),
    )


class _NyquistCurve:
    def __init__(self, loop: OpenLoop) -> None:
        self.loop = loop
        self.frequency = loop.frequencies()
        # The frequencies rise, so those with a phase of their own come first.
        self._with_phase = int(self.frequency.searchsorted(loop.any_phase_frequency))
        self.magnitude, self.phase = loop.polar(self.frequency)
        self.points = self._points(self.frequency, self.magnitude, self.phase)
        self.above_one = self.magnitude > 1
        self._before_crossover = np.flatnonzero(self.above_one[1:] != self.above_one[:-1])
        level = np.log(np.maximum(self.magnitude, 1e-300))
        self.crossovers = self._interpolate(level, self._before_crossover, np.zeros(1))
        self.crossover_phase = loop.phase(self.crossovers)

    def is_stable(self) -> bool:
        """The curve must not wind round −1 on balance.

        An unstable pole starts the phase half a turn back, and so brings the one turn that it
        needs, provided that |L| starts above 1.
        """
        loop = self.loop
        if loop.low_gain < 0 and (loop.integrators > 0 or self.above_one[0]):
            return False
        if loop.model.runaway and not self.above_one[0]:
            return False
        if self.above_one[-1]:
            return not loop.delay and self._has_stable_roots()
        # It can only pass to the left of −1 while |L| > 1: count the turns in those stretches.
        turns = _turns(self.crossover_phase)
        falling = self.above_one[self._before_crossover]
        return bool(turns[falling].sum() == turns[~falling].sum())

    def extremes(self) -> tuple[float, float, float]:
        """The distance to −1, Mt and the least Re L, each sharpened on a finer grid."""
        distance = np.abs(1 + self.points)
        best = [distance.argmin(), (distance / (self.magnitude + 1e-300)).argmin()]
        last = len(distance) - 1
        places = {int(place) for place in (*best, self.points.real.argmin())}
        ends = [(self.frequency[max(x - 2, 0)], self.frequency[min(x + 2, last)]) for x in places]
        fine = np.concatenate(
            [self.crossovers, *(low + (high - low) * _ZOOM for low, high in ends)]
        )
        points = self._points(fine, *self.loop.polar(fine))
        distance = np.maximum(np.abs(1 + points), 1e-300)
        min_real = -math.inf if self.loop.integrators > 1 else float(points.real.min())
        return float(distance.min()), float((np.abs(points) / distance).max()), min_real

    def magnitudes_on_negative_axis(self) -> Floats:
        turns = _turns(self.phase[: self._with_phase])
        before = np.flatnonzero(turns[1:] != turns[:-1])
        half_turn = 2 * np.pi * np.maximum(turns[before], turns[before + 1]) - np.pi
        crossing = self.loop.magnitude(self._interpolate(self.phase, before, half_turn))
        ends = [end for end in (0, -1) if self._ends_on_negative_axis(end)]
        at_any_phase = self.magnitude[self._with_phase :]
        return np.concatenate([crossing, at_any_phase, self.magnitude[ends]])

    def phase_margin(self) -> tuple[float, float]:
        """In degrees, and the crossover at which it is least."""
        if not len(self.crossovers):
            return math.inf, math.nan
        margins = np.mod(self.crossover_phase, 2 * np.pi) - np.pi
        least = np.abs(margins).argmin()
        return math.degrees(margins[least]), float(self.crossovers[least])

    def delay_margin(self) -> float:
        if self.above_one[-1]:
            return 0.0
        phase_in_hand = np.mod(self.crossover_phase + np.pi, 2 * np.pi)
        return float((phase_in_hand / self.crossovers).min(initial=math.inf))

    def noise_gain(self) -> float:
        """The root mean square of |C/(1+L)| up to half the scan rate."""
        law, scan = self.loop.law, self.loop.algorithm.scan
        if not scan:  # white noise is then all at the highest frequencies
            if law.pv_filter:
                return 0.0 if law.filter_time else abs(law.c2 / law.pv_filter)
            if law.c2 and not law.filter_time:
                return math.inf
            return abs(law.c2 / law.filter_time if law.c2 else law.c1)
        band = slice(self.frequency.searchsorted(np.pi / scan))
        angle = self.frequency[band] * scan
        backward_difference = (1 - np.exp(-1j * angle)) / scan
        power = np.abs(law.transfer(backward_difference) / (1 + self.points[band])) ** 2
        area = (power[1:] + power[:-1]).dot(angle[1:] - angle[:-1]) / 2
        return math.sqrt(area / angle[-1])

    def _points(self, frequency: Floats, magnitude: Floats, phase: Floats) -> Complexes:
        worst_phase = np.where(frequency < self.loop.any_phase_frequency, phase, np.pi)
        return np.asarray(magnitude * np.exp(1j * worst_phase), dtype=complex)

    def _interpolate(self, values: Floats, before: np.ndarray, target: Floats) -> Floats:
        """The frequencies at which `values` reach `target`, just after the points `before`."""
        share = (target - values[before]) / (values[before + 1] - values[before])
        low, high = self.frequency[before], self.frequency[before + 1]
        found: Floats = low * (high / low) ** share
        return found

    def _ends_on_negative_axis(self, end: int) -> bool:
        """Whether L(0) or L(∞) is a negative number, as with a lead and no roll-off."""
        neighbour = 1 if end == 0 else -2
        flat = math.isclose(self.magnitude[end], self.magnitude[neighbour], rel_tol=_FLAT)
        return flat and bool(self.points[end].real < -_ON_THE_AXIS * self.magnitude[end])

    def _has_stable_roots(self) -> bool:
        characteristic = np.trim_zeros(np.polyadd(*self.loop.polynomials()), "b")
        return bool((np.roots(characteristic).real < 0).all())


def _turns(phase: Floats) -> Floats:
    """Which turn of the spiral a phase is on. It changes on the negative real axis."""
    turns: Floats = np.floor((phase + np.pi) / (2 * np.pi))
    return turns
