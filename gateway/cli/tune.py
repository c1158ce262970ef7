"""`autotuner tune`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import ConfigFile, JsonFlag, known_loops, read_config

if TYPE_CHECKING:
    from gateway.config import Config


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
    raise typer.Exit(
        asyncio.run(tune_loops(config_file, config, known_loops(config, loops), as_json))
    )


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
