"""The marks that a rate limit leaves on OP."""

import numpy as np

from tuning_core.diagnose.block_view import BlockView, op_rates

_RAMP_SAMPLES = 3
_SAME_RATE = 0.03
_WHOLE_SCANS = 0.05  # of a scan: if a period is as near to a whole number, each has as many
_MOST_UNEVEN = 0.4  # of a ramp's rate, where it has not
_CORNER = 0.5  # of the rate, from one sample to the next: a smooth peak has no such corner
_OFTEN = 0.2  # of OP's moves
_NEAR_THE_TOP = 0.7  # of the fastest move
_CROWDED = 0.12  # of the moves: noise puts a third as many there
_FEWEST_RATES = 6  # an OP with fewer is only coarse


def ramp_rate(view: BlockView) -> float:
    """The rate of OP's steepest even ramp, if OP never moved faster than that. Otherwise 0."""
    scans = view.period / view.scan if view.scan else np.inf
    one_scan = min(1.0, 1 / scans)
    is_regular = not view.scan or abs(scans - round(scans)) < _WHOLE_SCANS
    slack = _SAME_RATE if is_regular else min(max(one_scan, _SAME_RATE), _MOST_UNEVEN)
    steepest = fastest = sharpest = 0.0
    for spell in view.spells:
        rates = op_rates(spell, view.period)
        if len(rates) < _RAMP_SAMPLES:
            continue
        fastest = max(fastest, float(np.abs(rates).max()))
        sharpest = max(sharpest, float(np.abs(np.diff(rates)).max()))
        windows = np.lib.stride_tricks.sliding_window_view(rates, _RAMP_SAMPLES)
        means = windows.mean(axis=1)
        is_even = (windows * means[:, None]).min(axis=1) > (1 - slack) * means**2
        steepest = max(steepest, float(np.abs(means[is_even]).max(initial=0.0)))
    # Now and then, one more scan falls between two readings.
    if fastest <= (1 + one_scan + _SAME_RATE) * steepest and sharpest > _CORNER * steepest:
        return steepest
    return 0.0


def is_often_at(view: BlockView, limit: float) -> bool:
    """Noise may keep OP at its limit so often that no stretch between is long enough to fit."""
    rates = np.abs(np.concatenate([op_rates(spell, view.period) for spell in view.spells]))
    rates = rates[rates > 0] / limit
    at_limit = np.abs(rates - 1) < _SAME_RATE
    slower = np.unique(np.round(rates[rates < 1 - _SAME_RATE], 2))
    return bool(at_limit.mean() > _OFTEN and len(slower) >= _FEWEST_RATES)


def looks_limited(view: BlockView) -> bool:
    """Whether OP's moves crowd below the fastest. A coarse OP shows no more of a limit."""
    rates = np.abs(np.concatenate([op_rates(spell, view.period) for spell in view.spells]))
    return bool(np.mean(rates > _NEAR_THE_TOP * rates.max()) > _CROWDED)
