"""What the runs of one process share: the links, the workers and the store."""

import asyncio
import logging
import secrets
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, contextmanager, suppress
from datetime import UTC, datetime

from gateway.commissioning.errors import Deferred, Outdated, Refused
from gateway.commissioning.procedure import tune
from gateway.commissioning.result import Kind, RunResult
from gateway.commissioning.run import Procedure, Run
from gateway.config import Config, ServerConfig
from gateway.plc.link import Link
from gateway.runtime.identity import groups_of, identity_of
from gateway.runtime.links import Links
from gateway.runtime.pending import pending_proposal
from gateway.runtime.queue import RunQueue
from gateway.store import Store, StoreError
from gateway.store.proposals import digest_of
from gateway.workers import Compute, Workers

_POLL = 0.5  # seconds between looks at the store for an abort from another process

logger = logging.getLogger(__name__)


class Runtime:
    """`connect` gives the one link to a server. `config` may be replaced at any time."""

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
        self._configs: dict[str, Config] = {}
        self._store_is_checked = False

    def new_run(
        self,
        name: str,
        who: str,
        procedure: Procedure = tune,
        kind: Kind = "tune",
        source: str | None = None,
    ) -> Run:
        """A run on the config as it is now. Nothing happens until it is executed."""
        started = datetime.fromtimestamp(self.store.now(), UTC)
        result = RunResult(
            name, f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}", kind, who, source
        )
        loop = self.config.loops[name]
        link = self.connect(self.config.servers[loop.server])
        run = Run(loop, link, self.compute, self.store.runs, result, procedure)
        self._configs[result.run] = self.config
        return run

    async def execute(self, run: Run, admit: Callable[[], None] = lambda: None) -> RunResult:
        """Wait for the run's turn, and see it through. A run that cannot start is refused.

        `admit` has the last word once the turn has come, and may raise `Refused`.
        """
        config, result = self._configs.pop(run.result.run), run.result
        identity = identity_of(config, result.loop)
        with self.tracking(run):
            async with self.queue.turn(run, config):
                if run.abort_reason:
                    result.reasons.append(run.abort_reason)
                    return result
                try:
                    self._require_same_config(config, result.loop)
                    admit()
                    locks = await self._begin(run, config, identity)
                except (Refused, StoreError) as error:
                    run.ending, result.outcome, result.reasons = error, "refused", [str(error)]
                    return result
                with locks:
                    try:
                        await run.execute()
                    finally:
                        self._put_on_record(run, identity)
        return result

    def stop_all(self, reason: str) -> None:
        for run in self.runs.values():
            run.hurry(reason)
        self.queue.wake()

    @contextmanager
    def tracking(self, run: Run) -> Iterator[None]:
        self.runs[run.result.run] = run
        try:
            yield
        finally:
            del self.runs[run.result.run]

    async def exchange_with_other_processes(self) -> None:
        """Publish each run's phase and pick up aborts and dismissals, until cancelled."""
        while True:
            await asyncio.sleep(_POLL)
            with suppress(StoreError):  # the runs themselves will find out, and say so
                still_open = {run.id: run for run in self.store.runs.open()} if self.runs else {}
                for key, run in self.runs.items():
                    stored = still_open.get(key)
                    if stored and stored.abort_by:
                        run.abort(f"Aborted by {stored.abort_by}.")
                    if stored and stored.phase != run.view.phase:
                        self.store.runs.set_phase(key, run.view.phase)
                    if not stored and run.obstacle:
                        run.give_up()

    def _require_same_config(self, then: Config, name: str) -> None:
        """A run may wait for hours, and a reload may meanwhile have taken its rights away."""
        now, loop = self.config, then.loops[name]
        if now.loops.get(name) != loop or now.servers[loop.server] != then.servers[loop.server]:
            raise Deferred(
                "The loop's config changed while the run waited for its turn. Ask again."
            )

    async def _begin(self, run: Run, config: Config, identity: str) -> ExitStack:
        result, loop = run.result, run.view.loop
        groups = groups_of(config, result.loop)
        if not (locks := await self.store.locks.take_soon([identity, *groups])):
            raise Refused("Another run is under way on this loop, or on a loop of its group.")
        with locks:
            if not self._store_is_checked:
                self.store.database.require_sound()
                self._store_is_checked = True
            self.store.database.require_room()
            for other in self.store.runs.open():
                grouped = other.loop in config.loops and groups & groups_of(config, other.loop)
                if other.identity == identity or other.loop == result.loop or grouped:
                    raise Refused(
                        f"Run {other.id} left {other.loop} unrestored. Use `autotuner recover`."
                    )
            with self.store.database.transaction():  # a run that cannot begin spends no proposal
                if result.kind == "approve":
                    self._spend_proposal(result)
                self.store.runs.begin(result, identity, loop, config.servers[loop.server])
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
        if result.outcome == "proposed" and loop.write != "never":
            digest, life = digest_of(identity, loop), loop.proposal_lifetime
            steps.append(lambda: store.proposals.add(result.run, result.loop, digest, life))
        elif result.outcome == "written":
            steps.append(lambda: store.proposals.lapse_all(result.loop))
        elif result.kind == "approve" and not run.view.has_written_gains:
            lapsed, source = isinstance(run.ending, Outdated), result.source or ""
            steps.append(lambda: store.proposals.reopen(source, "lapsed" if lapsed else "pending"))
        steps.append(lambda: store.runs.finish(result))
        for step in steps:
            try:
                step()
            except StoreError as error:
                if (warning := f"The run is not fully on record. {error}") not in result.warnings:
                    result.warnings.append(warning)
                    logger.error("%s: %s", result.loop, warning)


@asynccontextmanager
async def open_runtime(config: Config, workers: int = 1) -> AsyncIterator[Runtime]:
    """A runtime on real OPC UA links and worker processes."""
    links = Links()
    async with AsyncExitStack() as stack:
        store = stack.enter_context(Store(config.state_dir))
        runtime = Runtime(config, store, links, stack.enter_context(Workers(workers)))
        exchange = asyncio.ensure_future(runtime.exchange_with_other_processes())
        try:
            yield runtime
        finally:
            exchange.cancel()
            await links.close()
            await asyncio.wait([exchange])
