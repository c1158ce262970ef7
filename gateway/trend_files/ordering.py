"""Rows into the order of time: reversed, freed of repeats, and spread within coarse stamps."""

import numpy as np
from numpy.typing import NDArray

from gateway.trend_files.errors import TrendFileError, counted
from gateway.trend_files.table import Table
from tuning_core.arrays import Floats

Rows = NDArray[np.intp]

_HOUR = 3600.0
_LATE_SAMPLES = 3  # a row may be written this many periods late; more is a clock that was set
_FEWEST_COARSE_STAMPS = 3  # only a stamp in the middle shows how many rows fill one
_SHORTEST_MARGIN = 1e-3  # seconds; so that the --start that we suggest lies past the jump
_LONGEST_PERIOD_FOR_HOUR_GAP = _HOUR / 4  # in a slower log, an hour is just a few lost rows
# Stamps are coarse if one in so many holds several rows. Fewer are rows that were written twice.
_STAMPS_PER_CROWDED = 5
# Copies never move within a stamp, and samples do so as often as between stamps. This lies between.
_LEAST_MOVING_SHARE = 0.25


def runs_backward(seconds: Floats) -> bool:
    steps = np.diff(seconds)
    return bool((steps < 0).sum() > (steps > 0).sum())


def oldest(seconds: Floats) -> float:
    """The stamp of the row that was written first. A clock that was set back has lower ones."""
    return float(seconds[-1 if runs_backward(seconds) else _ring_start(seconds)])


def _ring_start(time: Floats) -> int:
    """A full ring buffer begins in the middle, and its last row leads on to its first."""
    back = np.flatnonzero(np.diff(time) < 0)
    joins = len(back) == 1 and 0 < time[0] - time[-1] <= _LATE_SAMPLES * _period(time)
    return int(back[0]) + 1 if joins else 0


def in_time_order(
    table: Table, rows: Rows, time: Floats, values: Floats, local: bool
) -> tuple[Floats, Floats]:
    """`time` counts from the file's first sample. `values` has the PV, if any, in column 0."""
    time = np.round(time, 6)  # the noise of subtracting large stamps
    if runs_backward(time):
        table.notes.append("The newest row comes first, so the order was reversed.")
        rows, time, values = rows[::-1], time[::-1], values[::-1]
    elif start := _ring_start(time):
        table.notes.append(f"The log is a ring whose oldest row is {table.place(rows[start])}.")
        order = np.roll(np.arange(len(time)), -start)
        rows, time, values = rows[order], time[order], values[order]
    time, values = _settle_steps_back(table, rows, time, values, local)
    if local:
        _note_hour_gap(table, time)
    if _has_coarse_stamps(time, values[:, 0]):
        if len(np.unique(time)) < _FEWEST_COARSE_STAMPS:
            raise TrendFileError(
                "the rows share only two stamps; export finer ones, or give --sample-period"
            )
        table.notes.append("Stamps are coarser than the sampling, so rows were spread evenly.")
        return _spread(time), values
    repeats = np.r_[False, (np.diff(time) == 0) & _same(values[1:], values[:-1]).all(axis=1)]
    if repeats.any():
        table.notes.append(f"Dropped {counted(int(repeats.sum()), 'repeated row')}.")
    return time[~repeats], values[~repeats]


def _same(one: Floats, other: Floats) -> NDArray[np.bool_]:
    return np.asarray((one == other) | (np.isnan(one) & np.isnan(other)))


def _period(time: Floats) -> float:
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _settle_steps_back(
    table: Table, rows: Rows, time: Floats, values: Floats, local: bool
) -> tuple[Floats, Floats]:
    kept, time = _without_jumps_outside(time, *table.options.window)
    rows, time, values = rows[kept], time[kept], values[kept]
    reached = np.maximum.accumulate(time)
    behind = reached - time
    late = np.flatnonzero(behind > 0)
    if not len(late):
        return time, values
    period = _period(time)
    lost = behind[late]
    by_an_hour = local and _HOUR - 2 * period <= lost.max() <= _HOUR
    twins = np.searchsorted(reached, time[late])
    copies = (time[twins] == time[late]) & _same(values[twins], values[late]).all(axis=1)
    jumps = late[by_an_hour | (~copies & (lost > _LATE_SAMPLES * period))]
    if len(jumps):
        row = jumps[0]
        cause = ", as when daylight saving ends" if by_an_hour else ""
        margin = max(period / 2, _SHORTEST_MARGIN)
        raise TrendFileError(
            f"{table.place(rows[row])}: time jumps back by {behind[row]:g} s{cause}; use the part"
            f" before with --end {reached[row]:.12g} or after with --start"
            f" {reached[row] + margin:.12g}, or export in UTC and in order of time"
        )
    table.notes.append(f"Sorted {counted(len(late), 'row')} that came late or again.")
    order = np.argsort(time, kind="stable")
    return time[order], values[order]


def _without_jumps_outside(
    time: Floats, start: float, end: float
) -> tuple[NDArray[np.bool_], Floats]:
    """Which rows to keep, and their times. A jump outside the part asked for does no harm."""
    reached = np.maximum.accumulate(time)
    behind = time < reached
    early = behind & (reached < start)
    superseded = early & np.r_[early[1:], False]  # the last one may hold the OP at the start
    past = np.logical_or.accumulate(behind & (reached >= end))
    return ~(superseded | past), np.where(early, reached, time)


def _note_hour_gap(table: Table, time: Floats) -> None:
    period, steps = _period(time), np.diff(time)
    gaps = np.flatnonzero((steps > _HOUR) & (steps <= _HOUR + 2 * period))
    if len(gaps) and period < _LONGEST_PERIOD_FOR_HOUR_GAP:
        table.notes.append(
            f"An hour is missing after {time[gaps[0]]:g} s. If daylight saving began there,"
            " use one side with --start or --end."
        )


def _has_coarse_stamps(time: Floats, signal: Floats) -> bool:
    """Whether stamps are often shared by rows that are samples of their own, not copies."""
    shared = np.diff(time) == 0
    stamps = len(time) - shared.sum()
    crowded = (shared & ~np.r_[False, shared[:-1]]).sum()
    if stamps < 2 or crowded < max(2, stamps / _STAMPS_PER_CROWDED):
        return False
    moves = np.abs(np.diff(signal)) > 0
    return bool((moves & shared).sum() > moves.sum() * shared.mean() * _LEAST_MOVING_SHARE)


def _spread(time: Floats) -> Floats:
    stamps, firsts, counts = np.unique(time, return_index=True, return_counts=True)
    spans = np.minimum(np.diff(stamps, append=np.inf), _period(stamps))
    # The log begins and ends part of the way through a stamp.
    slots = counts.astype(float)
    usual = np.median(counts[1:-1]) if len(counts) > 2 else counts.max()
    slots[[0, -1]] = np.maximum(slots[[0, -1]], usual)
    ranks = np.arange(len(time), dtype=float) - np.repeat(firsts, counts)
    ranks[: counts[0]] += slots[0] - counts[0]
    return np.asarray(time + ranks * np.repeat(spans / slots, counts))
