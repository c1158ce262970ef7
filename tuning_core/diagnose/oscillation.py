"""Finds a lasting cycle from the regularity of the error's autocorrelation, or of its swings."""

import math
from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Complexes, Floats
from tuning_core.diagnose.variation import autocorrelation

FEWEST_SAMPLES = 60

_FEWEST_CYCLES = 6
_SHORTEST_PERIOD = 3  # samples
_LOBES = 5  # of the autocorrelation, after the first fall: two and a half cycles
_BANDWIDTH = 0.4  # of the frequency: wide enough to follow a period that wanders
_LEAST_LOBE = 0.15
_CHANCE_LOBE = 3.0  # standard errors of the autocorrelation of white noise
_MOST_IRREGULARITY = 0.2
_LEAST_TROUGH = 0.25  # of the autocorrelation, half a cycle on
_MOST_UNEVENNESS = 0.15  # the usual deviation of a swing's size, over that size
_LEAST_STEADINESS = 0.2  # the weakest third's amplitude over the strongest's


class Oscillation(NamedTuple):
    """The period in seconds, and the amplitude of the sine at that period."""

    period: float
    amplitude: float


def find_oscillation(error: Floats, spacing: float) -> Oscillation | None:
    """The cycle that lasts through an evenly sampled error, if there is one."""
    if len(error) < FEWEST_SAMPLES or not np.ptp(error := _without_transients(error)):
        return None
    correlation = autocorrelation(error)
    period = _regular_period(correlation) or _period_of_even_swings(error, correlation)
    if period is None or not _SHORTEST_PERIOD <= period <= len(error) / _FEWEST_CYCLES:
        return None
    envelope = np.abs(narrow_band(error, period))
    thirds = [part.mean() for part in np.array_split(envelope, 3)]
    if min(thirds) < _LEAST_STEADINESS * max(thirds):  # ringing that dies away
        return None
    return Oscillation(period * spacing, float(np.median(envelope)))


def narrow_band(signal: Floats, period: float) -> Complexes:
    """The part near one period, in samples. Its size is the amplitude and its angle the phase."""
    size = 1 << (len(signal) + math.ceil(3 * period)).bit_length()
    weight = 2 * np.exp(-0.5 * ((np.fft.fftfreq(size) * period - 1) / _BANDWIDTH) ** 2)
    return np.fft.ifft(np.fft.fft(signal - signal.mean(), size) * weight)[: len(signal)]


def _without_transients(error: Floats) -> Floats:
    """Clipped, so that one setpoint move or upset does not drown a cycle."""
    low, high = np.quantile(error, [0.1, 0.9])
    return np.clip(error, low - (high - low) / 2, high + (high - low) / 2)


def _regular_period(correlation: Floats) -> float | None:
    least = max(_LEAST_LOBE, _CHANCE_LOBE / math.sqrt(len(correlation)))
    # The threshold keeps noise on the way through zero from counting as lobes.
    clear = np.flatnonzero(np.abs(correlation) > least)
    turns = np.flatnonzero(np.diff(correlation[clear] > 0))[:_LOBES]
    if len(turns) < _LOBES:
        return None
    crossings = (clear[turns] + clear[turns + 1]) / 2
    halves = np.diff(crossings)
    if halves.std() > _MOST_IRREGULARITY * halves.mean() + 0.5:
        return None
    return float(2 * halves.mean())


def _period_of_even_swings(error: Floats, correlation: Floats) -> float | None:
    """A limit cycle's period may wander, but unlike noise it swings equally far each time."""
    trough = int(correlation[: len(error) // _FEWEST_CYCLES].argmin())
    if correlation[trough] > -_LEAST_TROUGH:
        return None
    width = max(1, trough // 4)
    smooth = np.convolve(error - error.mean(), np.ones(width) / width, "valid")
    clear = np.flatnonzero(np.abs(smooth) > smooth.std() / 2)
    starts = clear[1:][np.diff(np.sign(smooth[clear])) > 0]
    if len(starts) <= _FEWEST_CYCLES + 2:
        return None
    swings = (np.maximum.reduceat(smooth, starts) - np.minimum.reduceat(smooth, starts))[:-1]
    usual = np.median(swings)
    if np.mean(np.abs(swings - usual)) > _MOST_UNEVENNESS * usual:
        return None
    return float(np.median(np.diff(starts)))
