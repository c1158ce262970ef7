"""The cycle that a loop is in right now, swing by swing, whether it grows, holds or dies away."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tuning_core.arrays import Complexes, Floats

CYCLES = 9
"""How many are looked at: more than noise strings together, and under half of twenty."""

_SHORTEST_PERIOD = 2.2  # samples: at two, a cycle's size depends on where the samples fall
_PERIODS_SEARCHED = 12  # of an octave's shortest period, which makes six of its longest
_PADDING = 8  # puts the spectrum's lines about 1 % apart
_USUAL_SHARE = 0.65  # of the variance; a square wave has 0.81 in its fundamental
_LEAST_SHARE = 0.45  # in any one swing, which a load step may have struck
_MOST_PHASE_SLIP = 0.7  # radians from one cycle to the next: a period that changes by a tenth
_SETTLED_CYCLES = 6  # the last ones, whose shape is measured: the first may hold the onset
_HARMONICS = (2, 3)
_BETWEEN_HARMONICS = (1.5, 1.67, 2.33, 2.5, 2.67, 3.33, 3.5)
_SIGNIFICANT = 4.5  # times the size between the harmonics: chance does that once in 10⁸ looks


@dataclass(frozen=True, eq=False)
class Cycle:
    """`period` is in samples. `amplitudes` are those of one swing after another."""

    period: float
    amplitudes: Floats

    @property
    def amplitude(self) -> float:
        """The latest."""
        return float(self.amplitudes[-1])

    @property
    def samples(self) -> int:
        return math.ceil(CYCLES * self.period)


def latest_cycles(signal: Floats, shortest: float, longest: float) -> Iterator[Cycle]:
    """The regular cycles, with periods in this range of samples, that last to the signal's end."""
    low = max(shortest, _SHORTEST_PERIOD)
    longest = min(longest, len(signal) / CYCLES)
    while low < longest:
        high = min(2 * low, longest)
        period = _strongest_period(signal[-math.ceil(_PERIODS_SEARCHED * low) :], low, high)
        if period and (cycle := _regular_cycle(signal, period)):
            yield cycle
        low = high


def swing_amplitudes(signal: Floats, period: float, cycles: int = CYCLES) -> Floats:
    """The amplitude at this period over each two neighbours among the last `cycles`."""
    amplitudes: Floats = np.abs(_swings(signal, period, cycles)[0])
    return amplitudes


def distortion(signal: Floats, period: float) -> float:
    """The largest harmonic that noise cannot explain, over the fundamental. 0 for a pure sine."""
    recent = signal[-round(_SETTLED_CYCLES * period) :]
    phase = 2 * np.pi * np.arange(len(recent)) / period
    ramp = np.linspace(-1, 1, len(recent))
    # The fundamental may change in size and phase, and the level may wander.
    carriers = (np.cos(phase), np.sin(phase), np.ones_like(phase))
    basis = np.array([carrier * ramp**power for carrier in carriers for power in range(3)]).T
    weights = np.linalg.lstsq(basis, recent, rcond=None)[0]
    rest = recent - basis @ weights
    waves = np.exp(-1j * np.outer([*_HARMONICS, *_BETWEEN_HARMONICS], phase))
    sizes = 2 * np.abs(waves @ rest) / len(recent)
    harmonics, between = np.split(sizes, [len(_HARMONICS)])
    noise_variance = max(0.0, float(rest.var() - np.sum(harmonics**2) / 2))
    chance = max(2 * math.sqrt(noise_variance / len(recent)), float(np.median(between)))
    fundamental = math.hypot(weights[0], weights[3])
    if not fundamental or harmonics.max() < _SIGNIFICANT * chance:
        return 0.0
    return float(harmonics.max()) / fundamental


def _strongest_period(signal: Floats, low: float, high: float) -> float | None:
    size = _PADDING << len(signal).bit_length()
    spectrum = np.abs(np.fft.rfft(signal - signal.mean(), size))
    first = math.floor(size / high)
    band = spectrum[first : math.ceil(size / low) + 1]
    # A cycle that has most of the variance stands out, and this is far cheaper than its swings.
    if band.max() ** 2 <= _LEAST_SHARE**2 * len(signal) ** 2 * signal.var() / 2:
        return None
    return size / (first + int(band.argmax()))


def _regular_cycle(signal: Floats, period: float) -> Cycle | None:
    phasors, variances = _swings(signal, period, CYCLES)
    if not variances.all():
        return None
    shares = np.abs(phasors) ** 2 / 2 / variances
    slips = np.angle(phasors[1:] * phasors[:-1].conj())
    is_dominant = np.median(shares) >= _USUAL_SHARE and shares.min() >= _LEAST_SHARE
    if not is_dominant or np.abs(slips).max() > _MOST_PHASE_SLIP:
        return None
    lately = float(slips[1 - _SETTLED_CYCLES :].mean())
    return Cycle(period / (1 + lately / (2 * np.pi)), np.abs(phasors))


def _swings(signal: Floats, period: float, cycles: int) -> tuple[Complexes, Floats]:
    """Phasor and variance under triangles two periods wide, which are blind to a ramp."""
    recent = signal[-math.ceil(cycles * period) :]
    time = np.arange(1 - len(recent), 1) / period
    weights = np.maximum(0, 1 - np.abs(time - np.arange(1 - cycles, 0)[:, None]))
    weights /= weights.sum(axis=1, keepdims=True)
    centred = recent - (weights @ recent)[:, None]
    phasors = 2 * (weights * centred) @ np.exp(-2j * np.pi * time)
    return phasors, (weights * centred**2).sum(axis=1)
