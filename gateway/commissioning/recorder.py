"""Turns readings into a trend in which each move of OP stands at its true time."""

import math
from array import array

import numpy as np

from gateway.plc.block import LoopState
from gateway.plc.conventions import BlockGains
from tuning_core import Trend

_RECENT_ROWS = 80
_FEWEST_PAUSES = 4


class Recorder:
    """A move first shows in the reading after it. Left there, it would hide some dead time."""

    def __init__(self, scan: float) -> None:
        self._scan = scan
        self._rows = array("d")
        self._spells: list[tuple[float, BlockGains | None]] = []  # each from its time on
        self.written_at = -math.inf

    def note_write(self, time: float) -> None:
        self.written_at = time

    def add(self, time: float, state: LoopState) -> None:
        if self._rows:
            previous, op, _, sp = self._rows[-4:]
            if (op, sp) != (state.op, state.sp):
                moved_at = self._time_of_move(previous, time, state.automatic, sp != state.sp)
                self._rows.extend((moved_at, state.op, math.nan, state.sp))
        self._rows.extend((time, state.op, state.pv, state.sp))
        gains = state.gains if state.automatic else None
        if not self._spells or self._spells[-1][1] != gains:
            self._spells.append((time, gains))

    def trend(self, since: float = 0.0) -> Trend:
        rows = np.array(self._rows).reshape(-1, 4)
        return Trend(*rows[rows[:, 0] >= since].T)

    def usual_op_pause(self) -> float:
        """Between the latest changes of an OP that keeps changing. Otherwise 0."""
        time, op = np.array(self._rows[-4 * _RECENT_ROWS :]).reshape(-1, 4).T[:2]
        pauses = np.diff(time[1:][np.diff(op) != 0])
        return float(np.median(pauses)) if len(pauses) >= _FEWEST_PAUSES else 0.0

    def spells_in_automatic(self, gains: BlockGains, op_range: tuple[float, float]) -> list[Trend]:
        """The readings, as read, of each stretch in which the block ran these gains unsaturated."""
        rows = np.array(self._rows).reshape(-1, 4)
        rows = rows[np.isfinite(rows[:, 2])]
        spell = np.searchsorted([start for start, _ in self._spells], rows[:, 0], "right") - 1
        wanted = np.array(
            [held is not None and np.allclose(held, gains, 1e-3, 0) for _, held in self._spells]
        )
        usable = wanted[spell] & (rows[:, 1] > op_range[0]) & (rows[:, 1] < op_range[1])
        pause = np.diff(rows[:, 0])
        breaks = (np.diff(spell) != 0) | (np.diff(usable) != 0) | (pause > 5 * np.median(pause))
        parts = np.split(np.arange(len(rows)), np.flatnonzero(breaks) + 1)
        return [Trend(*rows[part].T) for part in parts if usable[part[0]]]

    def _time_of_move(self, previous: float, time: float, automatic: bool, new_sp: bool) -> float:
        if not automatic:
            moved_at = self.written_at + self._scan / 2  # a write waits for the next scan
        elif new_sp:
            moved_at = self.written_at
        else:
            # The block moved OP at every scan in between. Its last may be a whole scan older than
            # PV, and at every reading alike, so that the error does not average out.
            moved_at = time - (time - previous + self._scan) / 2
        return min(max(moved_at, previous), time)
