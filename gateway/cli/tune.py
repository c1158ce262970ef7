"""`autotuner tune`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import ConfigFile, JsonFlag, fail, known_loops, read_config

if TYPE_CHECKING:
    from gateway.config import Config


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
    as_json: JsonFlag = False,
) -> None:
    """Test and tune each loop now, side by side.

    This moves the loop. Ctrl-C ends the test and restores it.
    """
    import asyncio

    if bool(loops) == whole_plant or (again and not whole_plant):
        fail("Name the loops to tune, or give --all (and perhaps --again), but not both.")
    config = read_config(config_file)
    if loops:
        work = tune_loops(config_file, config, known_loops(config, loops), as_json)
    else:
        from gateway.cli.tune_all import tune_all

        work = tune_all(config_file, config, again, as_json)
    raise typer.Exit(asyncio.run(work))


async def tune_loops(
    config_file: Path, config: "Config", names: Sequence[str], as_json: bool
) -> int:
    from gateway.cli.live_runs import recover_then_run, user_name

    return await recover_then_run(
        config_file,
        config,
        lambda runtime: [runtime.new_run(name, user_name()) for name in names],
        as_json,
        workers=len(names),
    )
