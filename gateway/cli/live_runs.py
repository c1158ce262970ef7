"""Runs started from a terminal: live progress, and Ctrl-C that restores instead of killing."""

import asyncio
import logging
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from rich.live import Live
from rich.table import Table

from gateway import Autotuner
from gateway.cli.background_output import background_output
from gateway.cli.signals import on_stop_signal
from gateway.cli.terminal import err, table
from gateway.commissioning.result import EXIT_CODES
from gateway.commissioning.run import Run
from gateway.logs import start_logging
from gateway.records import Record
from gateway.runtime.runtime import Runtime
from gateway.wording import duration, number

_REFRESH = 0.25  # seconds: as fast as a person reads changing numbers


@asynccontextmanager
async def at_terminal(tuner: Autotuner) -> AsyncIterator[None]:
    """Opens the autotuner with a person, or a script, at the other end."""
    start_logging(logging.WARNING if err.is_terminal else logging.INFO)
    with background_output(), on_stop_signal(tuner.stop):
        progress = asyncio.ensure_future(_show_progress(tuner.runtime))
        try:
            async with tuner:
                for run in tuner.recovered:
                    reasons = " ".join(run["reasons"])
                    print(f"{run['loop']}, run {run['run']}: {reasons}", file=sys.stderr)
                yield
        finally:
            progress.cancel()
            await asyncio.wait([progress])


def exit_code(tuner: Autotuner, records: Sequence[Record]) -> int:
    """That of the worst outcome. It also speaks for a recovery that failed beforehand."""
    unmended = [run for run in tuner.recovered if run["outcome"] == "needs_attention"]
    return max((EXIT_CODES[run["outcome"]] for run in (*records, *unmended)), default=0)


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
