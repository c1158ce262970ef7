"""One write on probation: its judge, and the points that the judge looks at."""

import math
from collections.abc import Sequence

from gateway.config import LoopConfig
from gateway.plc.block import Block
from gateway.service import monitor
from gateway.service.history import History
from gateway.service.probation.evidence import judge_of, rescued_by
from gateway.service.probation.judgement import Failure, Judge
from gateway.store import Store, StoredRun
from gateway.store.performance import Performance
from gateway.store.probations import Probation

_POINTS_A_CYCLE = 16  # shows a third harmonic, and still a cycle three times as fast
_MOST_POINTS = 3000
_CYCLES_BETWEEN_LOOKS = 1.5
_WORTH_SAVING = 600.0  # seconds a cycle: a faster loop soon shows its cycle again after a restart


class Case:
    """Times are on the event loop's clock. Without a judge, the loop is only measured."""

    def __init__(
        self, store: Store, block: Block, writes: Sequence[tuple[Probation, StoredRun]], now: float
    ) -> None:
        self.runs = [run.id for _, run in writes]
        """The write in force, and the unproven ones before it."""
        self.started = writes[0][0].started
        self.rescued = rescued_by(writes[0][1])
        self._together = (writes[0][1].record.get("unit") or {}).get("together")
        self.due = math.inf
        self.history: History | None = None
        self._judge = judge_of(store, block, writes)
        if self._judge:
            self.history = history_for(self._judge, block.loop, now)
            self.due = now
            if saved := store.probations.points(self.runs[0]):
                self.history.resume(saved, store.now() - now, now)

    def belongs_with(self, other: "Case | None") -> bool:
        """Whether both are steps of one joint design."""
        return bool(other and self._together and self._together == other._together)

    def failure(self, now: float, so_far: Performance) -> Failure | None:
        if self._judge is None or self.history is None:
            return None
        self.due = now + pause_between_looks(self._judge)
        stretch = self.history.present_stretch(now)
        return self._judge.failure(stretch, so_far) if stretch else None

    def points_to_save(self, wall_ahead: float) -> bytes | None:
        if self._judge and self.history and self._judge.tuned.ultimate_period > _WORTH_SAVING:
            return self.history.packed(wall_ahead)
        return None


def history_for(judge: Judge, loop: LoopConfig, now: float) -> History:
    """As long and as fine as this loop's own cycles, whatever `health.window` is."""
    points = math.ceil(_POINTS_A_CYCLE * judge.window / judge.tuned.ultimate_period)
    return History(loop, monitor.POLL_PERIOD, now, judge.window, min(points, _MOST_POINTS))


def pause_between_looks(judge: Judge) -> float:
    return _CYCLES_BETWEEN_LOOKS * judge.tuned.ultimate_period
