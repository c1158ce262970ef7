"""The cycle that a loop is in right now, swing by swing, whether it grows, holds or dies away."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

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
_MOST_SPANS = 8  # of so many cycles each
_SAME_SIZE = 0.4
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


class _Shape(NamedTuple):
    """`harmonics` have their phases from the fundamental's. Noise alone makes them `chance`."""

    amplitude: float
    harmonics: Complexes
    chance: float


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
    """The largest harmonic that noise cannot explain, over the fundamental. 0 for a pure sine.

    The longer the cycle has held its size, the fainter the harmonic that shows.
    """
    length = round(_SETTLED_CYCLES * period)
    shapes: list[_Shape] = []
    for end in range(len(signal), length - 1, -length)[:_MOST_SPANS]:
        shape = _shape(signal[end - length : end], period)
        if shapes and abs(shape.amplitude / shapes[0].amplitude - 1) > _SAME_SIZE:
            break
        shapes.append(shape)
        harmonic = float(np.abs(sum(each.harmonics for each in shapes)).max())
        if harmonic > _SIGNIFICANT * math.hypot(*(each.chance for each in shapes)):
            return harmonic / sum(each.amplitude for each in shapes)
    return 0.0


def _shape(signal: Floats, period: float) -> _Shape:
    phase = 2 * np.pi * np.arange(len(signal)) / period
    ramp = np.linspace(-1, 1, len(signal))
    # The fundamental may change in size and phase, and the level may wander.
    carriers = (np.cos(phase), np.sin(phase), np.ones_like(phase))
    basis = np.array([carrier * ramp**power for power in range(3) for carrier in carriers]).T
    weights = np.linalg.lstsq(basis, signal, rcond=None)[0]
    rest = signal - basis @ weights
    fundamental = complex(weights[0], -weights[1])
    multiples = [*_HARMONICS, *_BETWEEN_HARMONICS]
    waves = np.exp(-1j * np.outer(multiples, phase + np.angle(fundamental)))
    harmonics, between = np.split(2 * (waves @ rest) / len(signal), [len(_HARMONICS)])
    noise_variance = max(0.0, float(rest.var() - np.sum(np.abs(harmonics) ** 2) / 2))
    chance = max(2 * math.sqrt(noise_variance / len(signal)), float(np.median(np.abs(between))))
    return _Shape(abs(fundamental), harmonics, chance)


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
