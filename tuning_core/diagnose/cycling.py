"""Whether a loop in automatic cycles, and whether its valve is the likely cause."""

from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.diagnose.oscillation import Oscillation, find_oscillation, narrow_band
from tuning_core.diagnose.stiction import shows_stiction

_MOST_SATURATION = 0.02
_MOST_FROM_SP = 0.5  # of the cycle's amplitude


class Cycling(NamedTuple):
    """`stiction` is None where a cycle's shape says nothing about the valve."""

    oscillation: Oscillation | None
    stiction: bool | None


def diagnose_cycling(
    pv: Floats, sp: Floats, op: Floats, spacing: float, saturated_share: float
) -> Cycling:
    """The signals are sampled every `spacing` seconds.

    A cycle may have begun lately, so the last half and third are looked at as well.
    """
    best = Cycling(None, False)
    for part in (slice(len(pv) - len(pv) // parts, None) for parts in (1, 2, 3)):
        found = _diagnose(pv[part], sp[part], op[part], spacing, saturated_share)
        if found.stiction is not False:
            return found
        best = best if best.oscillation else found
    return best


def _diagnose(
    pv: Floats, sp: Floats, op: Floats, spacing: float, saturated_share: float
) -> Cycling:
    oscillation = find_oscillation(sp - pv, spacing)
    if oscillation is None:
        return Cycling(None, False)
    period = oscillation.period / spacing
    from_sp = np.median(np.abs(narrow_band(sp, period)))
    # An OP limit squares a cycle just as a valve does, and so can an outer loop.
    if saturated_share > _MOST_SATURATION or from_sp > _MOST_FROM_SP * oscillation.amplitude:
        return Cycling(oscillation, None)
    return Cycling(oscillation, shows_stiction(op, pv, period))
