"""All that probation remembers of one loop, kept in step with the store."""

import logging
from collections.abc import Mapping, Sequence

from gateway.plc.block import Block, LoopState
from gateway.service.probation.aftermath import Aftermath
from gateway.service.probation.case import Case
from gateway.service.probation.evidence import are_same, gains_of, unproven_writes
from gateway.service.probation.judgement import Failure
from gateway.service.probation.ledger import Ledger
from gateway.service.probation.lookout import Lookout
from gateway.store import Store
from gateway.store.performance import Performance
from gateway.store.probations import OPEN, Brief, Probation

logger = logging.getLogger(__name__)


class LoopProbation:
    """Times are on the event loop's clock. After a `StoreError`, a method can be called again."""

    def __init__(
        self,
        name: str,
        identity: str,
        block: Block,
        ledger: Ledger,
        others: Mapping[str, "LoopProbation"],
    ) -> None:
        self.name = name
        self.identity = identity
        self.block = block
        self.ledger = ledger
        self.case: Case | None = None
        self.followed: Sequence[Brief] = ()
        """What the store had on the loop when `follow` last looked."""
        self.failed: Probation | None = None
        """The write in force, if it has failed."""
        self.lookout: Lookout | None = None
        """While it has neighbours, and it or one of them is on probation."""
        self._others = others
        self._aftermath: Aftermath | None = None

    def note(self, now: float, state: LoopState) -> None:
        self.ledger.note(now, state)
        if self.case and self.case.history and self.ledger.has_its_gains:
            self.case.history.add(now, state)
        if self.lookout:
            self.lookout.add(now, state)
        if self._aftermath:
            troubled = self._others.get(self._aftermath.neighbour or self.name)
            if troubled and troubled.ledger.state:
                self._aftermath.history.add(now, troubled.ledger.state)

    def note_run(self) -> None:
        """What a run does to the loop is no evidence."""
        self.ledger.interrupt()
        self.lookout = None
        for watcher in (self.case, self._aftermath):
            if watcher and watcher.history:
                watcher.history.interrupt()

    def follow(self, briefs: Sequence[Brief], store: Store, now: float) -> None:
        """Take up what has begun, and put away what has ended, in any process."""
        stored = [store.probations.get(brief.run) for brief in briefs]
        ours = [each for each in stored if each and each.identity == self.identity]
        in_force = next((each for each in ours if each.state in OPEN), None)
        if self.case and (in_force is None or in_force.run != self.case.runs[0]):
            store.probations.set_after(self.case.runs[0], self.ledger.record)
            self.case = None
        if in_force and self.case is None:
            self._take_up(in_force, store, now)
        self.failed = None
        if self.case and in_force and in_force.state == "failed":
            self.failed = in_force
        undone = [each for each in ours if each.state == "rolled_back"]
        self._follow_rollbacks(undone, now)
        self.followed = briefs

    def is_due(self, now: float) -> bool:
        if self.ledger.state is None:
            return False
        if self._aftermath and self._aftermath.due <= now:
            return True
        if self.case and not self.failed and self.case.due <= now:
            return True
        return self.ledger.has_other_gains

    def look(self, store: Store, now: float) -> None:
        if self.ledger.state and self.ledger.has_other_gains:
            self._yield_to(self.ledger.state, store)
        is_due = self.case and not self.failed and self.case.due <= now
        if self.case and is_due and (failure := self.case.failure(now, self.ledger.record)):
            self.fail(self.case, failure, store)
        if self._aftermath and self._aftermath.due <= now:
            self._report(self._aftermath, store, now)

    def fail(self, case: Case, failure: Failure, store: Store) -> None:
        with store.database.transaction():
            store.probations.set_after(case.runs[0], self.ledger.record)
            store.probations.fail(case.runs[: failure.writes], failure.fault)
        self._log(logging.ERROR, f"run {case.runs[0]} has failed probation. {failure.fault}")

    def save(self, store: Store, now: float) -> None:
        if self.case:
            points = self.case.points_to_save(store.now() - now)
            store.probations.set_after(self.case.runs[0], self.ledger.record, points)
        else:
            self.ledger.fade()
        store.performances.save(self.identity, self.ledger.record, store.now())

    def _take_up(self, probation: Probation, store: Store, now: float) -> None:
        if not (run := store.runs.get(probation.run)) or not run.record.get("after"):
            return
        record = probation.after
        if record is None:
            record = Performance(gains_of(run, "after"))
            before = self.ledger.record
            with store.database.transaction():
                if before.seconds and are_same(before.gains, gains_of(run, "before")):
                    store.probations.set_before(run.id, before)
                store.probations.set_after(run.id, record)
            self._log(logging.INFO, f"the gains of run {run.id} are on probation")
        self.case = Case(store, self.block, unproven_writes(store, probation), now)
        self.ledger.turn_to(record)

    def _follow_rollbacks(self, undone: list[Probation], now: float) -> None:
        runs = [each.run for each in undone]
        if self.failed or not undone or not (fault := undone[0].fault):
            self._aftermath = None
        elif self._aftermath is None or self._aftermath.runs != runs:
            self._aftermath = Aftermath(runs, fault, self.block.loop, now)

    def _yield_to(self, state: LoopState, store: Store) -> None:
        """Gains that someone else has set are theirs, and begin a record of their own."""
        if self.case:
            with store.database.transaction():
                store.probations.set_after(self.case.runs[0], self.ledger.record)
                store.probations.end(self.case.runs[0], "overridden")
            self._log(logging.INFO, "probation has ended, as the gains have been changed")
            self.case = self.failed = None
        self.ledger.turn_to(Performance(state.gains))

    def _report(self, aftermath: Aftermath, store: Store, now: float) -> None:
        if (stopped := aftermath.has_stopped(now)) is None:
            return
        for run in aftermath.runs:
            store.probations.set_trouble_stopped(run, stopped)
        self._aftermath = None
        if stopped:
            self._log(logging.INFO, "the trouble has stopped since the rollback")
        else:
            self._log(logging.WARNING, "the trouble goes on under the old gains")

    def _log(self, level: int, text: str) -> None:
        logger.log(level, "%s: %s", self.name, text, extra={"loop": self.name})
