"""What the runs of one process share: the links, the workers and the store."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial

from gateway.commissioning.errors import Deferred, Outdated, Refused
from gateway.commissioning.procedure import tune
from gateway.commissioning.result import Kind, RunResult
from gateway.commissioning.run import Procedure, Run
from gateway.config import Config, ServerConfig
from gateway.plc.link import Link
from gateway.runtime.identity import identity_of
from gateway.runtime.messages import Cause, Notice
from gateway.runtime.pending import pending_proposal
from gateway.runtime.queue import RunQueue
from gateway.runtime.recall import recall
from gateway.runtime.rights import withdrawal
from gateway.runtime.units.neighbours import groups_by_loop, neighbours_of
from gateway.store import Store, StoredRun, StoreError
from gateway.store.proposals import State, digest_of
from gateway.workers import Compute
from tuning_core import Message

_POLL = 0.5  # seconds between looks at the store for an abort from another process

logger = logging.getLogger(__name__)


class Runtime:
    """`connect` gives the one link to a server. `reconfigure` replaces the config."""

    def __init__(
        self,
        config: Config,
        store: Store,
        connect: Callable[[ServerConfig], Link],
        compute: Compute,
    ) -> None:
        self.config = config
        self.store = store
        self.connect = connect
        self.compute = compute
        self.runs: dict[str, Run] = {}
        """Those that wait or are under way, by id."""
        self.queue = RunQueue()
        self.reload_error: str | None = None
        """What is wrong with the config file, while an older config stands in for it."""
        self.stopping = asyncio.Event()
        self.is_at_work = asyncio.Event()
        """Set while there is a run, a campaign or a daemon. Nothing is polled otherwise."""
        self._has_runs = asyncio.Event()
        self._work_count = 0
        self._stop_reason: Message | None = None
        self._configs: dict[Run, Config] = {}  # the one under which each run was asked for
        self._reload_listeners: list[Callable[[], None]] = []
        self._store_is_checked = False

    def new_run(
        self,
        name: str,
        who: str,
        procedure: Procedure = tune,
        kind: Kind = "tune",
        source: str | None = None,
        key: str = "",
    ) -> Run:
        """A run on the config as it is now. Nothing happens until it is executed."""
        result = RunResult(name, key or self.new_id(), kind, who, source)
        loop = self.config.loops[name]
        link = self.connect(self.config.servers[loop.server])
        memory = partial(recall, self.store, name, identity_of(self.config, name), loop)
        nearby = partial(neighbours_of, self.config, name, self.connect)
        peers = self.config.loops_on(loop.server)
        run = Run(
            loop, link, self.compute, self.store.runs, result, procedure, (), memory, nearby, peers
        )
        self._configs[run] = self.config
        return run

    def new_id(self) -> str:
        started = datetime.fromtimestamp(self.store.now(), UTC)
        return f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"

    async def execute(self, run: Run, admit: Callable[[], None] = lambda: None) -> RunResult:
        """Wait for the run's turn, and see it through. A run that cannot start is refused.

        `admit` has the last word once the turn has come, and may raise `Refused`.
        """
        if self._stop_reason:
            run.abort(self._stop_reason)
        try:
            with self.tracking(run):
                async with self.queue.turn(run, self._configs[run]):
                    await self._take_turn(run, admit)
        finally:
            del self._configs[run]
        return run.result

    def runs_named(self, target: str) -> list[Run]:
        """This process's runs on a loop, or the one with this id."""
        return [run for run in self.runs.values() if target in (run.result.loop, run.result.run)]

    def reconfigure(self, config: Config) -> None:
        """Go by a reloaded config, and end the runs that it no longer allows."""
        old = self.config
        if (config.state_dir, config.http.listen) != (old.state_dir, old.http.listen):
            logger.warning("`state_dir`, `http.listen` and TLS change only with a restart")
        http = config.http.model_copy(update={"listen": old.http.listen})
        self.config = config.model_copy(update={"state_dir": old.state_dir, "http": http})
        self.reload_error = None
        for run, then in self._configs.items():
            if reason := withdrawal(run.result, then, self.config):
                run.abort(reason)
        self.queue.regroup(self.config)
        for run in self.queue.active:
            if not run.abort_reason and (rival := self.queue.earlier_rival(run)):
                run.abort(Cause.GROUP_JOINED(other=rival.result.loop))
        for listener in self._reload_listeners:
            listener()

    def stop_all(self, reason: Message) -> None:
        """End every run, and any that is asked for later."""
        self._stop_reason = self._stop_reason or reason
        self.stopping.set()
        self.stop(self.runs.values(), reason)

    def stop(self, runs: Iterable[Run], reason: Message) -> None:
        for run in runs:
            run.hurry(reason)
        self.queue.wake()

    @contextmanager
    def on_reload(self, listener: Callable[[], None]) -> Iterator[None]:
        self._reload_listeners.append(listener)
        try:
            yield
        finally:
            self._reload_listeners.remove(listener)

    @contextmanager
    def at_work(self) -> Iterator[None]:
        self._work_count += 1
        self.is_at_work.set()
        try:
            yield
        finally:
            self._work_count -= 1
            if not self._work_count:
                self.is_at_work.clear()

    @contextmanager
    def tracking(self, run: Run) -> Iterator[None]:
        self.runs[run.result.run] = run
        self._has_runs.set()
        try:
            with self.at_work():
                yield
        finally:
            del self.runs[run.result.run]
            if not self.runs:
                self._has_runs.clear()

    async def exchange_with_other_processes(self) -> None:
        """Publish each run's phase and pick up aborts and dismissals, until cancelled."""
        revision = None
        still_open: dict[str, StoredRun] = {}
        while True:
            await self._has_runs.wait()
            await asyncio.sleep(_POLL)
            with suppress(StoreError):  # the runs themselves will find out, and say so
                if revision != (latest := self.store.database.revision()):
                    still_open = {run.id: run for run in self.store.runs.open()}
                    revision = latest
                for key, run in self.runs.items():
                    self._exchange(run, still_open.get(key))

    def _exchange(self, run: Run, stored: StoredRun | None) -> None:
        is_stuck = run.obstacle is not None
        if stored is None:
            if is_stuck:  # a person has dismissed it
                run.give_up()
            return
        if stored.abort_by:
            run.abort(Cause.ABORTED_BY_USER(user=stored.abort_by))
        if stored.phase != run.view.phase or stored.stuck != is_stuck:
            self.store.runs.set_phase(stored.id, run.view.phase, is_stuck)

    async def _take_turn(self, run: Run, admit: Callable[[], None]) -> None:
        result = run.result
        config = self._configs[run]
        identity = identity_of(config, result.loop)
        try:
            if reason := withdrawal(result, config, self.config):
                raise Deferred(reason)
            if run.abort_reason:
                result.reasons.append(run.abort_reason)
                return
            admit()
            locks = await self._begin(run, self.config, identity)
        except (Refused, StoreError) as error:
            run.ending = error
            result.outcome = "refused"
            result.reasons = [error.reason]
            return
        with locks:
            try:
                await run.execute()
            finally:
                self._put_on_record(run, identity)

    async def _begin(self, run: Run, config: Config, identity: str) -> ExitStack:
        result, loop = run.result, run.view.loop
        by_loop = groups_by_loop(config)
        groups = by_loop[result.loop]
        server = self._configs[run].servers[loop.server]
        if not (locks := await self.store.locks.take_soon([identity, *groups])):
            raise Refused(Cause.LOOP_BUSY())
        with locks:
            if not self._store_is_checked:
                self.store.database.require_sound()
                self._store_is_checked = True
            self.store.database.require_room()
            for other in self.store.runs.open():
                grouped = groups & by_loop.get(other.loop, set())
                if other.identity == identity or other.loop == result.loop or grouped:
                    raise Refused(Cause.LEFT_UNRESTORED(run=other.id, loop=other.loop))
            with self.store.database.transaction():  # a run that cannot begin spends no proposal
                if result.kind == "approve" and result.spends_proposal:
                    self._spend_proposal(result)
                self.store.runs.begin(result, identity, loop, server)
            return locks.pop_all()

    def _spend_proposal(self, result: RunResult) -> None:
        """Looks again: it may have expired, or been decided, while the run waited for its turn."""
        proposal = pending_proposal(self.config, self.store, result.source or "")
        self.store.proposals.decide(proposal.run, "approved", result.requested_by)

    def _put_on_record(self, run: Run, identity: str) -> None:
        """Each part is tried on its own: a disk too full for the trend may still close the run."""
        store, result = self.store, run.result
        loop = run.view.loop
        steps: list[Callable[[], object]] = [lambda: store.runs.save(result)]
        is_written = result.outcome == "written"
        if is_written:
            steps.append(lambda: store.proposals.lapse_all(result.loop))
        goes_further = is_written and result.remainder is not None
        if goes_further or (result.outcome == "proposed" and loop.write != "never"):
            digest, life = digest_of(identity, loop), loop.proposal_lifetime
            steps.append(lambda: store.proposals.add(result.run, result.loop, digest, life))
        elif result.kind == "approve" and not (is_written or run.view.has_written_gains):
            state: State = "lapsed" if isinstance(run.ending, Outdated) else "pending"
            if result.spends_proposal:
                steps.append(lambda: store.proposals.reopen(result.source or "", state))
        steps.append(lambda: store.runs.finish(result))
        has_warned = False
        for step in steps:
            try:
                step()
            except StoreError as error:
                if not has_warned:
                    result.warnings.append(Notice.RUN_NOT_ON_RECORD(problem=str(error)))
                    logger.error(
                        "%s: %s", result.loop, result.warnings[-1], extra={"loop": result.loop}
                    )
                has_warned = True
