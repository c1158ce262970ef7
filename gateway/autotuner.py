"""The gateway as a library. The commands and the daemon are thin users of this class."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Self

from gateway.commissioning.errors import Refused
from gateway.commissioning.procedure import tune
from gateway.commissioning.result import Kind, RunResult
from gateway.commissioning.run import MIN_PATIENCE, Run
from gateway.config import ServerConfig
from gateway.plc.link import Link
from gateway.records import Record, as_json_data, run_record
from gateway.runtime import campaign, decisions, recovery, status, targets
from gateway.runtime.config_file import ConfigFile
from gateway.runtime.links import Links
from gateway.runtime.messages import Cause
from gateway.runtime.plan import plan_of
from gateway.runtime.runtime import Runtime
from gateway.runtime.tasks import despite_cancellation
from gateway.runtime.units import sequels
from gateway.runtime.units.joint_tuning import tune_loops
from gateway.runtime.user import user_name
from gateway.service.daemon import Service
from gateway.store import Store, StoreError
from gateway.workers import Workers, compute_in_process
from tuning_core.pace import PACES


class Autotuner:
    """The loops of one config file. Use it in `async with`, which first recovers.

    Each method follows the command of its name, and returns what that prints with `--json`.
    Cancelling a method, or leaving the block, restores the loops first.

    connect: gives the `Link` to a server, and is asked once for each. Default: OPC UA.
    now: seconds since 1970. All waiting follows the event loop's clock.
    in_process: compute in the calling thread, with no worker, thread or process.
    recover_first: with False, entering the block does not touch the plant.
    user: who is on record as having asked. Default: the system's user.

    Raises `ConfigError`. A method raises `UnknownLoop` for a name that is neither a loop nor a
    run, and `StoreError` if it has no record in which to say that the store cannot be used.
    """

    def __init__(
        self,
        config: str | PathLike[str],
        *,
        connect: Callable[[ServerConfig], Link] | None = None,
        now: Callable[[], float] = time.time,
        in_process: bool = False,
        recover_first: bool = True,
        user: str | None = None,
    ) -> None:
        self._file = ConfigFile(Path(config), in_process)
        loaded = self._file.load()
        self._links = Links(connect)
        self._workers = None if in_process else Workers()
        self._store = Store(loaded.state_dir, now)
        self.runtime = Runtime(
            loaded, self._store, self._links, self._workers or compute_in_process
        )
        """For the progress display and the console. It is no part of the supported API."""
        self.recovered: list[Record] = []
        """What entering the block found to recover, as `recover` gives it."""
        self._recover_first = recover_first
        self._user = user or user_name()
        self._was_opened = False
        self._background: list[asyncio.Task[None]] = []
        self._calls: set[asyncio.Future[None]] = set()

    @cached_property
    def service(self) -> Service:
        """What `serve` runs, for the console and the metrics. No part of the supported API."""
        return Service(self.runtime)

    async def __aenter__(self) -> Self:
        if self._was_opened:
            raise RuntimeError("An Autotuner is opened only once. Make a new one.")
        self._was_opened = True
        self._background = [
            asyncio.create_task(self.runtime.exchange_with_other_processes()),
            asyncio.create_task(self._file.follow(self.runtime)),
        ]
        try:
            if self._recover_first:
                with suppress(StoreError):  # each run will be refused with the reason
                    self.recovered = await recovery.recover_all(self.runtime, MIN_PATIENCE)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self.stop("the closing of the autotuner")
        await despite_cancellation(self._close())

    async def tune(
        self,
        loops: Iterable[str] | None = None,
        *,
        again: bool = False,
        on_record: Callable[[Record], None] = lambda _: None,
    ) -> list[Record]:
        """One run for each loop, now and side by side. The records are in the order asked for.

        With None, as `tune --all`: every loop that has a test, in its window, passing over those
        that are done unless `again`. `on_record` gets each record as soon as there is one.
        """
        records: dict[str, Record] = {}

        def keep(record: Record) -> None:
            records[record["loop"]] = as_json_data(record)
            on_record(records[record["loop"]])

        def keep_result(result: RunResult) -> None:
            keep(run_record(result))

        async with self._call():
            if loops is None:
                names = [name for name, loop in self.runtime.config.loops.items() if loop.test]
                self._warm_up(len(names))
                await campaign.tune_all(self.runtime, names, self._user, again, keep)
            else:
                names = targets.known_loops(self.runtime.config, loops)
                self._warm_up(len(names))
                start = sequels.at_once(self.runtime, self._user)
                await tune_loops(self.runtime, names, tune, start, keep_result)
        return [records[name] for name in names]

    async def plan(self, *, again: bool = False) -> Record:
        """The order and the expected time of `tune --all`. It reads the store alone."""
        async with self._call():
            return as_json_data(plan_of(self.runtime, again))

    async def approve(self, target: str, *, pace: str = "proposed") -> Record:
        """Write and verify the proposal of a loop, or of the run with this id."""
        if pace not in PACES:
            raise ValueError(f"`pace` must be one of {', '.join(PACES)}.")
        return await self._decide(target, "approve", partial(decisions.approval, pace=pace))

    async def rollback(self, target: str) -> Record:
        """Put back the gains from before a loop's last write, which a run's id may name."""
        return await self._decide(target, "rollback", decisions.rollback)

    async def reject(self, target: str) -> Record:
        """Turn a proposal down, and return it. Raises `Refused` if none is pending."""
        async with self._call():
            loop = targets.loop_meant(self.runtime.config, self._store, target)
            proposal = decisions.reject(self.runtime.config, self._store, target, self._user)
            return {"loop": loop} | status.proposal_record(proposal)

    async def abort(self, target: str) -> Record:
        """End a run of any process, wait for its restore, and return it as `history` does.

        Raises `Refused` if none is under way.
        """
        async with self._call():
            if not self.runtime.runs_named(target):
                targets.loop_meant(self.runtime.config, self._store, target)
            return as_json_data(await decisions.abort_and_wait(self.runtime, target, self._user))

    async def recover(self, *, timeout: float | None = None) -> list[Record]:  # noqa: ASYNC109
        """Undo what interrupted runs left, trying for `timeout` seconds or the test's own."""
        async with self._call():
            records = await recovery.recover_all(self.runtime, timeout)
            return records + recovery.stuck_elsewhere(self._store, records)

    async def dismiss(self, target: str) -> list[Record]:
        """As `recover --dismiss`. Raises `Refused` if nothing on the loop waits for a person."""
        async with self._call():
            records = recovery.dismiss_all(self._store, target, self._user)
            if not records:
                targets.loop_meant(self.runtime.config, self._store, target)
                raise Refused(Cause.NOTHING_TO_DISMISS(target=target))
            return records

    async def status(self) -> list[Record]:
        """Where each loop stands. It reads the store alone."""
        async with self._call():
            loops = status.plant_status(self.runtime.config, self._store)
            return [as_json_data(loop) for loop in loops.values()]

    async def history(self, target: str | None = None, *, limit: int = 50) -> list[Record]:
        """The runs of the plant or of a loop, newest first, or the one with this id."""
        async with self._call():
            named = self._store.runs.get(target) if target else None
            runs = [named] if named else self._store.runs.history(target, limit)
            if target and not runs:
                targets.known_loops(self.runtime.config, [target])
            return [as_json_data(status.history_record(self._store, run)) for run in runs]

    async def serve(self) -> None:
        """Keep the schedules, watch the loops and recover, until cancelled or stopped.

        It opens no port and takes no signal. Raises OSError beside another daemon.
        """
        async with self._call():
            with self.runtime.at_work():
                await self.service.run(self.runtime.stopping)

    def reload(self) -> None:
        """Have the config file read again soon, even if it does not seem to have changed."""
        self._file.ask_for_reload()

    def stop(self, cause: str) -> None:
        """End `serve` and every run, also later ones. Each records "Stopped by `cause`."."""
        self.runtime.stop_all(Cause.STOPPED(cause=cause))

    async def _decide(
        self, target: str, kind: Kind, make_run: Callable[[Runtime, str, str], Run]
    ) -> Record:
        loop = target
        async with self._call():
            try:
                loop = targets.loop_meant(self.runtime.config, self._store, target)
                run = make_run(self.runtime, target, self._user)
            except (Refused, StoreError) as error:
                result = RunResult(loop, "", kind, self._user, outcome="refused")
                result.reasons.append(error.reason)
            else:
                self._warm_up(1)
                result = sequels.result_for(loop, await sequels.see_through(self.runtime, run))
        return as_json_data(run_record(result))

    @asynccontextmanager
    async def _call(self) -> AsyncIterator[None]:
        """A method at work: it sees the config file as it is now, and closing waits for it."""
        if not self._background:
            raise RuntimeError("Use the Autotuner inside `async with`.")
        returned = asyncio.get_running_loop().create_future()
        self._calls.add(returned)
        try:
            await self._file.catch_up(self.runtime)
            yield
        finally:
            self._calls.remove(returned)
            returned.set_result(None)

    def _warm_up(self, runs: int) -> None:
        if self._workers and runs:
            self._workers.warm_up(runs)

    async def _close(self) -> None:
        while self._calls:
            await asyncio.wait(self._calls)
        background, self._background = self._background, []
        for task in background:
            task.cancel()
        try:
            await asyncio.wait(background)
            await self._links.close()
        finally:
            if self._workers:
                self._workers.close()
            self._store.database.close()
