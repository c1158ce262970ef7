"""`autotuner run`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import NEEDS_A_PERSON, ConfigFile, fail, read_config
from gateway.logs import LogFormat, start_logging

if TYPE_CHECKING:
    from gateway.config import Config


def run(
    config_file: ConfigFile,
    log_format: Annotated[
        LogFormat, typer.Option(help="json gives one object a line.")
    ] = LogFormat.TEXT,
) -> None:
    """Run the daemon, with its console and metrics.

    It watches every loop and keeps the schedules. It reloads the config when the file changes, or
    on SIGHUP.
    """
    import asyncio

    config = read_config(config_file)

    from gateway.web.access import user_problems

    if unusable := list(user_problems(config)):
        fail("\n".join(map(str, unusable)))
    start_logging(log_format=log_format)
    try:
        unrestored = asyncio.run(serve(config_file, config))
    except OSError as error:
        fail(str(error))
    if unrestored:
        fail(f"Stopped with loops NOT restored: {', '.join(unrestored)}.", NEEDS_A_PERSON)


async def serve(
    config_file: Path, config: "Config", on_ready: Callable[[str], None] = lambda _: None
) -> list[str]:
    """Until a signal. Returns the loops that it could not restore."""
    import asyncio
    from contextlib import suppress

    from gateway.cli.background_output import background_output
    from gateway.cli.signals import on_stop_signal
    from gateway.runtime.recovery import interrupted_runs
    from gateway.runtime.runtime import open_runtime
    from gateway.service.daemon import Service
    from gateway.service.reloading import keep_reloading
    from gateway.store import StoreError
    from gateway.web.server import build_app, listening

    stop, reload = asyncio.Event(), asyncio.Event()
    with (
        background_output(),
        on_stop_signal(lambda name: (reload if name == "SIGHUP" else stop).set()),
    ):
        async with open_runtime(config) as runtime:
            service = Service(runtime)
            async with listening(build_app(service), config.http) as url:
                on_ready(url)
                service.spawn("reloading", keep_reloading(service, config_file, reload))
                await service.run(stop)
            with suppress(StoreError):
                return [run.loop for run in interrupted_runs(runtime.store)]
    return []
