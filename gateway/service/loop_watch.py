"""All that health remembers of one loop."""

import math
from contextlib import suppress

from gateway.plc.block import Block, LoopState
from gateway.plc.found_in_block import with_findings
from gateway.service import monitor
from gateway.service.assessment import with_diagnosis, with_statistics, with_verdict
from gateway.service.gain_watch import GainWatch
from gateway.service.health_report import HealthReport
from gateway.service.history import History, Points
from gateway.service.model_watch import DRIFTED, ModelWatch
from gateway.store import Store, StoreError
from gateway.store.runs import StoredRun
from tuning_core import Margins, Model, compute_margins

_RUNS_LOOKED_AT = 10
_POLLS_IN_FLIGHT = 2  # a reading of the settings may be due a poll late, and take another


class LoopWatch:
    """Times are on the event loop's clock."""

    def __init__(
        self, name: str, identity: str, block: Block, state: LoopState, now: float
    ) -> None:
        self.name, self.identity, self.block = name, identity, block
        self.history = History(block.loop, monitor.POLL_PERIOD, now)
        self.gain_watch = GainWatch(name, state.gains)
        self.model_watch = ModelWatch()
        self.first_seen = self.last_seen = self.due = now
        self._gains = state.gains
        self._gains_since = -math.inf

    def note(self, now: float, state: LoopState, store: Store) -> None:
        self.last_seen = now
        self.history.add(now, state)
        if state.gains != self._gains:
            self._gains, self._gains_since, self.due = state.gains, now, now
            self.consult(store, now)

    def note_own_run(self, now: float) -> None:
        self.last_seen = now
        self.history.interrupt()

    def consult(self, store: Store, now: float) -> bool:
        """Learn what our runs did to the loop. False while it is too early to tell."""
        runs: list[StoredRun] = []
        with suppress(StoreError):  # recovery reports it
            runs = store.runs.history(self.name, _RUNS_LOOKED_AT)
        runs = [run for run in runs if run.identity == self.identity]
        with suppress(StoreError):
            self.model_watch.follow(runs, store)
        # The gains that the monitor holds may be from before the end of a run.
        read_at = store.now() - (now - self.last_seen)
        stale = read_at - monitor.SETTINGS_PERIOD - _POLLS_IN_FLIGHT * monitor.POLL_PERIOD
        if runs and (runs[0].ended is None or not runs[0].restored or runs[0].ended > stale):
            return False
        self.gain_watch.account_for(self._gains, runs, store.now())
        with suppress(StoreError):
            self.gain_watch.lapse_proposals(store)
        return True

    def assess(self, points: Points, wall_time: float) -> HealthReport:
        models = self.model_watch
        model = models.latest.model if models.latest else None
        report = HealthReport(
            assessed_at=wall_time,
            gains_changed_at=self.gain_watch.changed_at,
            model=model,
            model_at=models.fitted_at,
            model_drift=models.drift,
            drifted=None if models.drift is None else models.drift > DRIFTED,
            margins=self.margins_on(model) if model else None,
        )
        # What the loop did under other gains says nothing about these.
        present = points[points.time >= self._gains_since]
        stretch = max(present.automatic_stretches(), key=len, default=None)
        report = with_diagnosis(with_statistics(report, points), stretch)
        return with_verdict(report, self.block.loop, stretch)

    def margins_on(self, model: Model) -> Margins | None:
        convention = with_findings(self.block.convention, self.model_watch.findings)
        try:
            return compute_margins(model, convention.to_gains(self._gains), convention.algorithm)
        except ValueError:  # settings such as a band of zero stand for no gains
            return None
