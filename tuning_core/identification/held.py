"""A PV that is held between updates: by an analyser, a coarse sensor, or report by exception."""

from dataclasses import replace

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.trend import Trend

_MOST_CHANGING = 1 / 3  # of the samples: a PV that changes more often is not held
_FEWEST_UPDATES = 4
_SHORTEST_HOLD = 3.5  # sampling periods: a shorter one cannot be told from the sampling's jitter
_BEAT_JITTER = 0.02  # of the hold, besides the sample that an update may wait to be seen
OVERSAMPLED = 1.2  # readings a scan
_ON_THE_BEAT = 0.9  # of the updates
_EVERY_BEAT = 0.5  # of the updates: the rest skipped a beat, where a result repeated the last
_ON_A_GRID = 0.01  # of the least step, off a whole multiple of it
_UNEQUAL_STEPS = 2.5  # a coarse sensor on a ramp has a beat too, but its steps are all alike


def is_stepwise(pv: Floats) -> bool:
    return bool(np.count_nonzero(np.diff(pv)) < _MOST_CHANGING * len(pv))


def is_on_a_grid(steps: Floats) -> bool:
    """From the sizes of PV's changes, as a coarse sensor's are."""
    multiples = steps / steps.min()
    return bool(np.abs(multiples - np.round(multiples)).max() < _ON_A_GRID)


def once_a_scan(trend: Trend, scan: float, keep_last: bool) -> Trend:
    """With one reading of each scan's PV, as the repeats would pass for steps."""
    rows = np.flatnonzero(np.isfinite(trend.pv))
    time, pv = trend.time[rows], trend.pv[rows]
    if len(rows) < _FEWEST_UPDATES or scan < OVERSAMPLED * np.median(np.diff(time)):
        return trend
    is_new = np.diff(pv, prepend=np.nan) != 0
    first_seen = np.maximum.accumulate(np.where(is_new, time, -np.inf))
    scans = np.floor((time - first_seen) / scan + _BEAT_JITTER)
    repeats = ~is_new & (np.diff(scans, prepend=0) == 0)
    if keep_last:
        repeats = np.append(repeats[1:], False)
    kept = trend.pv.copy()
    kept[rows[repeats]] = np.nan
    return replace(trend, pv=kept)


def update_period(time: Floats, pv: Floats) -> float:
    """The seconds between updates if they keep a beat, as an analyser's do. Otherwise 0."""
    steps = np.diff(pv)
    updates = time[1:][steps != 0]
    if len(updates) < _FEWEST_UPDATES or not is_stepwise(pv):
        return 0.0
    period = float(np.median(np.diff(time)))
    pauses = np.diff(updates)
    hold = float(np.median(pauses))
    beats = np.maximum(np.round(pauses / hold), 1)
    on_the_beat = np.abs(pauses - beats * hold) <= period + _BEAT_JITTER * hold
    sizes = np.abs(steps[steps != 0])
    if hold < _SHORTEST_HOLD * period or sizes.max() < _UNEQUAL_STEPS * sizes.min():
        return 0.0
    if on_the_beat.mean() < _ON_THE_BEAT or np.mean(beats == 1) < _EVERY_BEAT:
        return 0.0
    return float(pauses[on_the_beat].sum() / beats[on_the_beat].sum())


def one_for_each_update(time: Floats, pv: Floats, hold: float) -> tuple[Floats, Floats]:
    """Each reading once, in the middle of its hold, so that half the hold counts as dead time."""
    period = float(np.median(np.diff(time)))
    updates = time[1:][np.diff(pv) != 0]
    first = updates[0] - hold * np.ceil((updates[0] - time[0]) / hold)
    starts = np.append(first, updates)
    beats = np.maximum(np.round(np.diff(starts, append=time[-1]) / hold), 1)
    middles = np.concatenate(
        [start + hold * np.arange(count) for start, count in zip(starts, beats, strict=True)]
    )
    middles += (hold - period) / 2
    middles = middles[(middles >= time[0]) & (middles <= time[-1])]
    return middles, pv[np.searchsorted(time, middles, side="right") - 1]
