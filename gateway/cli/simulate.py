"""`autotuner simulate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.arguments import fail, write_file


def simulate(
    plant_file: Annotated[
        Path | None, typer.Argument(metavar="[PLANT.yaml]", help="Default: the demo plant.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 4840,
    write_config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a new config that tunes the demo plant."),
    ] = None,
) -> None:
    """Serve a simulated plant on 127.0.0.1 until Ctrl-C."""
    import asyncio

    from gateway.cli.demo import demo_config
    from gateway.cli.signals import on_stop_signal
    from simulators import Plant, PlantFileError, demo_plant, load_plant
    from simulators.server import serve

    if write_config and plant_file:
        fail("--write-config describes the demo plant only; leave out PLANT.yaml.")

    async def main(plant: Plant) -> None:
        stop = asyncio.Event()
        with on_stop_signal(lambda _: stop.set()):
            async with serve(plant, port) as url:
                if write_config:
                    _write_new(write_config, demo_config(url))
                print(url)
                print(f"Serving {', '.join(plant.loops)}. Ctrl-C stops it.", file=sys.stderr)
                await stop.wait()

    try:
        asyncio.run(main(Plant(load_plant(plant_file) if plant_file else demo_plant())))
    except PlantFileError as error:
        fail(str(error))
    except OSError as error:
        fail(error.strerror or str(error))


def _write_new(path: Path, text: str) -> None:
    if path.exists():
        print(f"{path} already exists, and is left as it is.", file=sys.stderr)
    else:
        write_file(path, text)
