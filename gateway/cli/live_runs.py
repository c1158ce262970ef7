"""Runs started from a terminal: live progress, and Ctrl-C that restores instead of killing."""

import asyncio
import getpass
import logging
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from rich.live import Live
from rich.table import Table

from gateway.cli.arguments import REFUSED
from gateway.cli.background_output import background_output
from gateway.cli.run_view import show_run
from gateway.cli.signals import on_stop_signal
from gateway.cli.terminal import err, table, unless_closed
from gateway.commissioning.errors import Refused
from gateway.commissioning.result import RunResult, exit_code
from gateway.commissioning.run import MIN_PATIENCE, Run
from gateway.config import Config
from gateway.logs import start_logging
from gateway.runtime.recovery import interrupted_runs, recover
from gateway.runtime.runtime import Runtime, open_runtime
from gateway.store import StoreError
from gateway.wording import duration, number
from gateway.workers import Workers

_REFRESH = 0.25


class NotStarted(Exception):
    """No run was made. The exit code also speaks for the recovery that came first."""

    def __init__(self, reason: str, code: int) -> None:
        super().__init__(reason)
        self.code = code


class Terminal:
    """A runtime with a person, or a script, at the other end."""

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.stopped_by: str | None = None
        self.stopping = asyncio.Event()

    def stop(self, cause: str) -> None:
        self.stopped_by = f"Stopped by {cause}."
        self.stopping.set()
        self.runtime.stop_all(self.stopped_by)

    async def recover(self, patience: float | None) -> list[RunResult]:
        runs = interrupted_runs(self.runtime.store)
        results = await asyncio.gather(*(recover(self.runtime, run, patience) for run in runs))
        return [result for result in results if result]

    async def get_ready(self) -> list[RunResult]:
        """Recover first. Returns the recoveries that left a loop needing a person."""
        recovered: list[RunResult] = []
        with suppress(StoreError):  # each run will be refused with the reason
            recovered = await self.recover(MIN_PATIENCE)
        for result in recovered:
            print(f"{result.loop}, run {result.run}: {' '.join(result.reasons)}", file=sys.stderr)
        if isinstance(self.runtime.compute, Workers):
            self.runtime.compute.warm_up()
        return [result for result in recovered if result.outcome == "needs_attention"]

    async def execute(self, runs: Sequence[Run]) -> list[RunResult]:
        for run in runs if self.stopped_by else ():
            run.abort(self.stopped_by or "")
        return await asyncio.gather(*map(self.runtime.execute, runs))


@asynccontextmanager
async def terminal(config: Config, workers: int = 1) -> AsyncIterator[Terminal]:
    start_logging(logging.WARNING if err.is_terminal else logging.INFO)
    with background_output():
        async with open_runtime(config, workers) as runtime:
            session = Terminal(runtime)
            progress = asyncio.ensure_future(_show_progress(runtime))
            try:
                with on_stop_signal(session.stop):
                    yield session
            finally:
                progress.cancel()
                await asyncio.wait([progress])


async def recover_then_run(
    config_file: Path,
    config: Config,
    make_runs: Callable[[Runtime], Sequence[Run]],
    as_json: bool,
    workers: int = 1,
) -> int:
    """What every command that moves a loop does. Returns its exit code."""
    async with terminal(config, workers) as session:
        unmended = await session.get_ready()
        try:
            runs = make_runs(session.runtime)
        except (Refused, StoreError) as error:
            raise NotStarted(str(error), max(REFUSED, exit_code(unmended))) from error
        results = await session.execute(runs)
    with unless_closed():
        for result in results:
            show_run(result, config, config_file, as_json)
    return exit_code([*results, *unmended])


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


async def _show_progress(runtime: Runtime) -> None:
    if not err.is_terminal:
        return
    # The terminal may close under us, and the runs must not notice.
    with (
        suppress(OSError),
        Live(console=err, auto_refresh=False, transient=True, redirect_stdout=False) as live,
    ):
        while True:
            runs = [run for run in runtime.runs.values() if run not in runtime.queue.waiting]
            live.update(_progress_table(runs) if runs else "", refresh=True)
            await asyncio.sleep(_REFRESH)


def _progress_table(runs: Sequence[Run]) -> Table:
    rows = []
    for run in runs:
        state = run.view.latest
        row = [run.result.loop, run.view.phase]
        if state:
            row += [
                duration(run.view.elapsed),
                *(number(x, digits=5) for x in (state.pv, state.sp, state.op)),
            ]
        rows.append(row)
    return table(["Loop", "Phase", "Time", "PV", "SP", "OP"], rows, left=2)
