"""A loop's recent PV, SP and OP, from the monitor and from its runs."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gateway.records import Record
from gateway.runtime.runtime import Runtime
from gateway.service.daemon import Service
from gateway.store import StoreError
from tuning_core import Trend
from tuning_core.arrays import Floats

_RUNS_IN_A_TREND = 5
_SHORTEST_GAP = 10.0  # seconds: several polls, so that a late one is no gap
_MARK_LEAD = 2.0  # seconds by which the mark of a run's gap may come before its first sample
_CLOCK_SLACK = 0.005  # seconds: two clocks are not read at once, and no point may be given twice
_GAP_SHARE = 0.002  # of the window, since a long one keeps its points further apart


def live_trend(service: Service, name: str, since: float | None) -> Record:
    """Health leaves our own runs out, so their recordings are laid into its gaps."""
    loop = service.runtime.config.loops[name]
    rows = np.array(service.health.recent(name, since))
    earliest = max(since or 0.0, service.runtime.store.now() - loop.health.window)
    if runs := [part for part in _recordings(service.runtime, name, earliest) if part.size]:
        starts, ends = np.array([(part[0, 0], part[0, -1]) for part in runs]).T
        is_filled = ((rows[0] >= starts[:, None] - _MARK_LEAD) & (rows[0] <= ends[:, None])).any(
            axis=0
        )
        rows = np.hstack([rows[:, ~(np.isnan(rows[1]) & is_filled)], *runs])
        rows = rows[:, np.argsort(rows[0], kind="stable")]
        # A run from before the daemon's start must not be joined to it by an invented line.
        at_an_edge = np.isin(rows[0, :-1], ends) | np.isin(rows[0, 1:], starts)
        longest = max(_SHORTEST_GAP, _GAP_SHARE * loop.health.window)
        gaps = np.flatnonzero(at_an_edge & (np.diff(rows[0]) > longest))
        marks = np.full((4, len(gaps)), np.nan)
        marks[0] = (rows[0, gaps] + rows[0, gaps + 1]) / 2
        rows = np.insert(rows, gaps + 1, marks, axis=1)
    return dict(zip(("time", "pv", "sp", "op"), rows.tolist(), strict=True))


def _recordings(runtime: Runtime, name: str, earliest: float) -> Iterator[Floats]:
    for run in runtime.queue.active:
        if run.result.loop == name:
            yield _rows(run.view.trend(), runtime.store.now() - run.view.elapsed, earliest)
    with suppress(StoreError):
        for stored in runtime.store.runs.history(name, _RUNS_IN_A_TREND):
            if (stored.ended or 0) > earliest and (
                trend := runtime.store.runs.details(stored.id)[1]
            ):
                yield _rows(trend, stored.started, earliest)


def _rows(trend: Trend, start: float, earliest: float) -> Floats:
    rows = np.array([start + trend.time, trend.pv, trend.sp, trend.op], dtype=float)
    return rows[:, np.isfinite(trend.pv) & (rows[0] > earliest + _CLOCK_SLACK)]
