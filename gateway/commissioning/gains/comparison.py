"""Whether new gains have beaten the old."""

from gateway.commissioning.messages import Hold
from tuning_core import Comparison, Message

_NO_WORSE = 1.02  # times the old error: the same but for the rounding of the gains
_NO_WORSE_ANYWHERE = 1.15  # on the least favourable model, which is only just plausible
PRICE_OF_MARGINS = 1.15  # the error that may be paid, unattended, to bring a loop into the gate
_PRICE_ANYWHERE = 1.25  # likewise, on the least favourable model at any duty


def is_clearly_better(comparison: Comparison, least_improvement: float) -> bool:
    """Gains that fail the gate are worth replacing, whatever their error."""
    if not comparison.old.passes_gate:
        return True
    ratio, worst_ratio = comparison.ratios
    return ratio <= 1 - least_improvement and worst_ratio <= _NO_WORSE_ANYWHERE


def worse_than_old(comparison: Comparison) -> Message | None:
    """Why a person should choose between the two, if the new gains may leave more error."""
    if smoothing := comparison.smoothing:
        is_rougher = smoothing.ratio > _NO_WORSE or smoothing.worst_ratio > _NO_WORSE_ANYWHERE
        if is_rougher and comparison.old.passes_gate:  # else the level or the margins come first
            return Hold.ROUGHER_THAN_OLD(ratio=smoothing.worst_ratio)
        return None
    if not comparison.old.passes_gate:
        if comparison.error_ratio > PRICE_OF_MARGINS:
            return Hold.SAFER_BUT_SLOWER(ratio=comparison.error_ratio)
        if comparison.worst_error_ratio > _PRICE_ANYWHERE:
            return Hold.SAFER_BUT_SLOWER(ratio=comparison.worst_error_ratio)
        return None
    if comparison.error_ratio > _NO_WORSE or comparison.worst_error_ratio > _NO_WORSE_ANYWHERE:
        return Hold.WORSE_THAN_OLD(ratio=comparison.worst_error_ratio)
    return None
