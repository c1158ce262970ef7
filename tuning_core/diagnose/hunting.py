"""What a loop that only cycles can tell: a sticking valve, or a cycle from outside."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from tuning_core.arrays import Floats
from tuning_core.diagnose.steady_cycle import strongest_sine
from tuning_core.identification.record import Record, white_noise
from tuning_core.messages import Message
from tuning_core.valve import Valve
from tuning_core.wording import Finding, HuntingFinding

# OP runs on for a dead time after each jump, which such a record cannot show. On simulated loops
# under PI control it swings by 1.1 to 1.5 times the band.
_BAND_IN_SWING = 0.8
_MOST_SAMPLES = 100_000
_MOST_AT_AN_END = 0.05  # of the samples: an OP that sits at a limit makes harmonics of its own
_FEWEST_CYCLES = 3
_FEWEST_SAMPLES = 8  # in a cycle
_MOST_UNEVENNESS = 0.22  # of the swings, which noise and loads do not keep so alike
_STEADY = 0.1  # likewise, for a cycle from outside
_CLEAR = 0.6  # standard deviations from OP's middle
_QUIET = 0.1  # likewise: the noise that may be left in OP, to tell where it crosses
_LEAST_HARMONICS = {2: 0.15, 3: 0.06}  # of the first. A triangle's third is 0.11, unless it leans.
_SURE = 4.0  # standard errors
_POINTS = 200  # in a cycle
_SMOOTHING = 1 / 30  # of a cycle


def describe_cycle(record: Record) -> Message | None:
    """The finding, if the loop keeps up a cycle. OP is taken as percent."""
    time = np.arange(0, record.duration, record.period)[-_MOST_SAMPLES:]
    op, pv = np.interp(time, record.op_time, record.op), np.interp(time, record.time, record.pv)
    if np.mean((op == op.min()) | (op == op.max())) > _MOST_AT_AN_END:
        return None
    starts, swings = _cycles(op)
    if len(swings) < _FEWEST_CYCLES or np.std(swings) > _MOST_UNEVENNESS * swings.mean():
        return None
    period = float(np.median(np.diff(starts)))
    if period < _FEWEST_SAMPLES:
        return None
    if not any(_has_corners(each, starts) for each in (op, pv)):
        # A linear loop cannot keep up a sine by itself: its ringing comes and goes.
        sine = strongest_sine(time, pv)
        if sine is None or np.std(swings) > _STEADY * swings.mean():
            return None
        words = HuntingFinding.IS_DRIVEN(**sine._asdict())
        return Message(words, Finding.PERIODIC_DISTURBANCE.code, words.figures)
    valve = Valve(band=_BAND_IN_SWING * float(np.median(swings)))
    figures = {"size": valve.band, "period": period * record.period}
    words = HuntingFinding.HUNTS(**figures, **valve.advice(100.0))
    return Message(words, Finding.STICTION.code, words.figures)


def _has_corners(signal: Floats, starts: Floats) -> bool:
    """A linear loop cycles in sines. Jumps of the valve leave harmonics that keep in step."""
    # Hunting keeps its size and not its period, so each cycle is stretched to the same length.
    places = np.arange((len(starts) - 1) * _POINTS) / _POINTS
    rows = np.interp(places, np.arange(len(starts)), starts)
    spectra = np.fft.rfft(np.interp(rows, np.arange(len(signal)), signal).reshape(-1, _POINTS))
    first = spectra[:, 1]
    for order, least in _LEAST_HARMONICS.items():
        shares = spectra[:, order] * np.exp(-1j * order * np.angle(first)) / np.abs(first).mean()
        doubt = float(np.std(shares, ddof=1)) / np.sqrt(len(shares))
        if abs(shares.mean()) > max(least, _SURE * doubt):
            return True
    return False


def _cycles(op: Floats) -> tuple[Floats, Floats]:
    """The rows at which OP rises through its middle, and how far it swings in between."""
    width = math.ceil((white_noise(op) / (_QUIET * op.std())) ** 2)
    centred = uniform_filter1d(op, max(1, width)) - op.mean()
    clear = np.flatnonzero(np.abs(centred) > _CLEAR * centred.std())
    starts = clear[1:][np.diff(np.sign(centred[clear])) > 0]
    if len(starts) < 2:
        return np.empty(0), np.empty(0)
    smooth = uniform_filter1d(op, max(1, round(_SMOOTHING * np.median(np.diff(starts)))))
    swings = np.maximum.reduceat(smooth, starts) - np.minimum.reduceat(smooth, starts)
    return starts.astype(float), swings[:-1]
