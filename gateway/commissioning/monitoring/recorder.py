"""Turns readings into a trend in which each move of OP stands at its true time."""

import math
from array import array

import numpy as np

from gateway.commissioning.tolerances import same_gain
from gateway.plc.block import LoopState
from gateway.plc.conventions import BlockGains
from tuning_core import Trend
from tuning_core.arrays import Floats
from tuning_core.identification.held import OVERSAMPLED

_RECENT_ROWS = 80  # a server's pace changes with its load, so only these count
_FEWEST_PAUSES = 4  # for a median that one odd pause does not move
_GAP = 5.0  # usual pauses between readings: across a longer one the block's integral is lost


class Recorder:
    """A move first shows in the reading after it. Left there, it would hide some dead time."""

    def __init__(self, scan: float) -> None:
        self._scan = scan
        self._rows = array("d")
        self._spells: list[tuple[float, BlockGains | None]] = []  # each from its time on
        self._op_lags: list[float] = []  # how much later than due each write showed in OP
        self._is_answered = True
        self.written_at = -math.inf
        self.first_written_at = math.inf
        self.is_in_step = False
        """OP and PV are known to be read as one scan left them. Otherwise the worse is assumed."""

    def note_write(self, time: float) -> None:
        self.written_at = time
        self.first_written_at = min(self.first_written_at, time)
        self._is_answered = False

    def add(self, time: float, state: LoopState) -> None:
        if self._rows:
            previous, op, _, sp = self._rows[-4:]
            if (op, sp) != (state.op, state.sp):
                moved_at = self._time_of_move(previous, time, state.automatic, sp != state.sp)
                if op != state.op and not (state.automatic or self._is_answered):
                    self._note_op_lag(moved_at - self.written_at)
                if self.is_in_step:  # PV is then a part of a scan old, and the block's is not
                    moved_at = min(moved_at + self._scan * (1 if state.automatic else 0.5), time)
                self._rows.extend((moved_at, state.op, math.nan, state.sp))
        self._rows.extend((time, state.op, state.pv, state.sp))
        gains = state.gains if state.automatic else None
        if not self._spells or self._spells[-1][1] != gains:
            self._spells.append((time, gains))

    def trend(self, since: float = 0.0, until: float = math.inf) -> Trend:
        rows = np.array(self._rows).reshape(-1, 4)
        if self._op_lags and (lag := float(np.median(self._op_lags))):
            rows = _with_op_advanced(rows, lag)
        return Trend(*rows[(rows[:, 0] >= since) & (rows[:, 0] <= until)].T)

    def time_in_manual(self, since: float, until: float) -> float:
        """The last mode that was read is taken to have lasted."""
        edges = np.clip([*(start for start, _ in self._spells), until], since, until)
        return float(np.diff(edges) @ [gains is None for _, gains in self._spells])

    def usual_op_pause(self) -> float:
        """Between the latest changes of an OP that keeps changing. Otherwise 0."""
        time, op = np.array(self._rows[-4 * _RECENT_ROWS :]).reshape(-1, 4).T[:2]
        pauses = np.diff(time[1:][np.diff(op) != 0])
        return float(np.median(pauses)) if len(pauses) >= _FEWEST_PAUSES else 0.0

    def readings(self) -> Trend:
        """As read, without the moves that were placed between them."""
        rows = np.array(self._rows).reshape(-1, 4)
        return Trend(*rows[np.isfinite(rows[:, 2])].T)

    def spells_in_automatic(self, gains: BlockGains, op_range: tuple[float, float]) -> list[Trend]:
        """The readings, as read, of each stretch in which the block ran these gains unsaturated."""
        rows = np.array(self._rows).reshape(-1, 4)
        rows = rows[np.isfinite(rows[:, 2])]
        spell = np.searchsorted([start for start, _ in self._spells], rows[:, 0], "right") - 1
        wanted = np.array(
            [held is not None and all(map(same_gain, held, gains)) for _, held in self._spells]
        )
        usable = wanted[spell] & (rows[:, 1] > op_range[0]) & (rows[:, 1] < op_range[1])
        pause = np.diff(rows[:, 0])
        breaks = (np.diff(spell) != 0) | (np.diff(usable) != 0) | (pause > _GAP * np.median(pause))
        parts = np.split(np.arange(len(rows)), np.flatnonzero(breaks) + 1)
        return [Trend(*rows[part].T) for part in parts if usable[part[0]]]

    def _note_op_lag(self, wait: float) -> None:
        """A late OP tag cannot be told from a slow write. It is the safer of the two to assume."""
        self._op_lags.append(wait - self._scan / 2 if wait > self._scan else 0.0)
        self._is_answered = True

    def _time_of_move(self, previous: float, time: float, automatic: bool, new_sp: bool) -> float:
        if not automatic and self._scan > OVERSAMPLED * (time - previous):
            moved_at = (previous + time) / 2  # too soon, if anything: a tag may echo a write
        elif not automatic:
            moved_at = self.written_at + self._scan / 2  # a write waits for the next scan
        elif new_sp:
            moved_at = self.written_at
        else:
            # The block moved OP at every scan in between. Its last may be a whole scan older than
            # PV, and at every reading alike, so that the error does not average out.
            moved_at = time - (time - previous + self._scan) / 2
        return min(max(moved_at, previous), time)


def _with_op_advanced(rows: Floats, lag: float) -> Floats:
    """The rows with every move of OP made `lag` seconds earlier."""
    time, op = rows[:, 0], rows[:, 1]
    move_times = time[np.isnan(rows[:, 2])] - lag
    moves = rows[np.maximum(np.searchsorted(time, move_times, "right") - 1, 0)]
    moves[:, 0], moves[:, 2] = move_times, math.nan
    merged = np.vstack([moves, rows])
    merged[:, 1] = op[np.searchsorted(time, merged[:, 0] + lag + 1e-9, "right") - 1]
    return merged[np.argsort(merged[:, 0], kind="stable")]
