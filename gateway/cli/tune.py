"""`autotuner tune`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import ConfigFile, JsonFlag, known_loops, read_config

if TYPE_CHECKING:
    from gateway.commissioning.result import RunResult
    from gateway.runtime import Runtime


def tune(
    config_file: ConfigFile,
    loops: Annotated[list[str], typer.Argument(metavar="LOOP...", help="Names under `loops:`.")],
    as_json: JsonFlag = False,
) -> None:
    """Test and tune each loop now, side by side.

    This moves the loop. Ctrl-C ends the test and restores it.
    """
    import asyncio

    config = read_config(config_file)
    names = known_loops(config, loops)

    from gateway.commissioning.result import exit_code
    from gateway.runtime import Runtime

    async def main() -> "list[RunResult]":
        async with Runtime(config, workers=len(names)) as runtime:
            return await tune_loops(runtime, names, as_json)

    raise typer.Exit(exit_code(asyncio.run(main())))


async def tune_loops(runtime: "Runtime", names: Sequence[str], as_json: bool) -> "list[RunResult]":
    from gateway.cli.live_runs import execute_runs
    from gateway.cli.run_view import show_run
    from gateway.records import json_line, run_record

    def show(result: "RunResult") -> None:
        if as_json:
            print(json_line(run_record(result)))
        else:
            show_run(result, runtime.config.loops[result.loop])

    runtime.workers.warm_up()
    return await execute_runs([runtime.new_run(name) for name in names], show)
