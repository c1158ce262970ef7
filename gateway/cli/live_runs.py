"""Runs started from a terminal: live progress, and Ctrl-C that restores instead of killing."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress

from rich.live import Live
from rich.table import Table

from gateway.cli.signals import on_stop_signal
from gateway.cli.terminal import err, start_logging, table
from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Run
from gateway.wording import duration, number

_REFRESH = 0.25


async def execute_runs(runs: Sequence[Run], show: Callable[[RunResult], None]) -> list[RunResult]:
    """Execute the runs side by side, and show the results once every loop is home."""

    def stop(signal_name: str) -> None:
        for run in runs:
            run.abort(f"Stopped by {signal_name}.")

    start_logging(logging.WARNING if err.is_terminal else logging.INFO)
    with on_stop_signal(stop):
        work = asyncio.gather(*(run.execute() for run in runs))
        if err.is_terminal:
            with suppress(OSError):  # the terminal may close under us
                await _show_progress(runs, work)
        results = await work
        for result in results:
            show(result)
    return results


async def _show_progress(runs: Sequence[Run], work: asyncio.Future[list[RunResult]]) -> None:
    with Live(console=err, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        while not work.done():
            live.update(_progress_table(runs), refresh=True)
            await asyncio.wait([work], timeout=_REFRESH)


def _progress_table(runs: Sequence[Run]) -> Table:
    rows = []
    for run in runs:
        sampler, state = run.bench.sampler, run.bench.sampler.latest
        signals = [number(x, digits=5) for x in (state.pv, state.sp, state.op)] if state else []
        rows.append([run.result.loop, run.bench.phase, duration(sampler.time), *signals])
    return table(["Loop", "Phase", "Time", "PV", "SP", "OP"], rows, left=2)
