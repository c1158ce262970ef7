"""Tells a sticking valve from a linear cycle, by the shapes of OP and PV.

A loop that rings from too high a gain, or follows an outside sine, is linear: both signals are
sines. A valve that sticks and slips moves in a square wave. A self-regulating process passes that
on to PV and the integral makes OP a triangle; an integrating one makes PV the triangle. Either
way a third harmonic keeps in step with the cycle, and that is what is measured here.
"""

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.diagnose.oscillation import narrow_band

_FEWEST_SAMPLES_A_CYCLE = 8
_LEAST_HARMONIC = 0.035  # of the fundamental; a triangle has 0.11 and a square 0.33
_LEAST_SIGNIFICANCE = 2.3  # times the size at the frequencies around it
_FEWEST_LEVELS = 6  # of a quantised PV, whose steps have harmonics of their own
_NEIGHBOURS = np.array([-9, -8, -7, -6, -5, -4, -3, -2, 2, 3, 4, 5, 6, 7, 8, 9])
_LEAST_SPACING = 0.06  # of the fundamental: keeps the neighbours off a harmonic that wanders
_WIDEST_NEIGHBOUR = 0.8  # of the fundamental: short of the second and fourth harmonics


def shows_stiction(op: Floats, pv: Floats, period: float) -> bool | None:
    """For a loop that cycles every `period` samples, off its OP limits. None if it cannot tell."""
    if period < _FEWEST_SAMPLES_A_CYCLE or len(np.unique(pv)) < _FEWEST_LEVELS or not np.ptp(op):
        return None
    edge = round(period / 2)  # where the filter has too little to go on
    inner = slice(edge, -edge)
    phase = np.unwrap(np.angle(narrow_band(op, period)))[inner]
    cycles = (phase[-1] - phase[0]) / (2 * np.pi)
    around = 3 + _NEIGHBOURS * max(1 / max(cycles, 1.0), _LEAST_SPACING)
    around = around[np.abs(around - 3) < _WIDEST_NEIGHBOUR]
    if not len(around):
        return None
    angles = np.outer([1, 3, *around], phase).astype(np.float32)  # whose sines are far cheaper
    waves = np.cos(angles) - 1j * np.sin(angles)
    for signal in (op[inner], pv[inner]):
        centred = signal - signal.mean()
        first = waves[0] @ centred
        rest = centred - 2 * (first * waves[0].conj()).real / len(centred)
        sizes = np.abs(waves[1:] @ rest.astype(np.float32))
        chance = np.sqrt(np.mean(sizes[1:] ** 2))
        if sizes[0] > max(_LEAST_HARMONIC * abs(first), _LEAST_SIGNIFICANCE * chance):
            return True
    return False
