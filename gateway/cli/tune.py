"""`autotuner tune`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import (
    ConfigFile,
    JsonFlag,
    ask,
    autotuner_for,
    explained,
    fail,
    known_loops,
)

if TYPE_CHECKING:
    from gateway import Autotuner


def tune(
    config_file: ConfigFile,
    loops: Annotated[
        list[str] | None, typer.Argument(metavar="LOOP...", help="Names under `loops:`.")
    ] = None,
    whole_plant: Annotated[
        bool,
        typer.Option("--all", help="Every loop with a test that is not yet done, in its window."),
    ] = False,
    again: Annotated[bool, typer.Option("--again", help="With --all: start afresh.")] = False,
    plan: Annotated[
        bool, typer.Option("--plan", help="With --all: only show the order and the time.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Test and tune each loop now, side by side.

    This moves the loop. Ctrl-C ends the test and restores it.
    """
    import asyncio

    if bool(loops) == whole_plant or (again and not whole_plant):
        fail("Name the loops to tune, or give --all (and perhaps --again), but not both.")
    if plan and not whole_plant:
        fail("--plan goes with --all.")
    if plan:
        _show_plan(config_file, again, as_json)
        return
    tuner = autotuner_for(config_file)
    if loops:
        work = tune_loops(config_file, tuner, known_loops(tuner.runtime.config, loops), as_json)
    else:
        from gateway.cli.tune_all import tune_all

        work = tune_all(config_file, tuner, again, as_json)
    with explained():
        raise typer.Exit(asyncio.run(work))


def _show_plan(config_file: Path, again: bool, as_json: bool) -> None:
    from gateway.cli.plan_view import show_plan
    from gateway.records import json_line

    plan = ask(config_file, lambda tuner: tuner.plan(again=again))
    if as_json:
        print(json_line(plan))
    else:
        show_plan(plan)


async def tune_loops(
    config_file: Path | None, tuner: "Autotuner", names: Sequence[str], as_json: bool
) -> int:
    from gateway.cli.live_runs import at_terminal, exit_code
    from gateway.cli.run_view import show_run
    from gateway.cli.terminal import unless_closed
    from gateway.cli.unit_view import show_units

    async with at_terminal(tuner):
        records = await tuner.tune(names)
    with unless_closed():
        for record in records:
            show_run(record, tuner.runtime.config, config_file, as_json)
        if not as_json:
            show_units(records)
    return exit_code(tuner, records)
