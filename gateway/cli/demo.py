"""`autotuner demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import REFUSED, autotuner_for, fail, opened_store, write_file

if TYPE_CHECKING:
    from gateway.config import Config
    from simulators import Plant

_LOAD = 5.0  # OP units
_LOAD_SECONDS = 20.0
_SETTLING_SECONDS = 300.0
_POINTS = 40
# In the config and in the plant. It keeps its gains, so it has no before and after.
_STICKY_LOOP, _STICKY_BLOCK = "FIC-501", "FIC501"
_BARS = "▁▂▃▄▅▆▇█"


def demo(
    keep_serving: Annotated[
        bool, typer.Option("--serve", help="Then keep the plant and the console up, to explore.")
    ] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The console's; 0 picks one.")] = 9740,
) -> None:
    """Tune a simulated plant, and show before and after.

    It starts the plant itself, and reaches it over OPC UA.
    """
    import asyncio
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        try:
            code = asyncio.run(_demo(Path(folder), port if keep_serving else None))
        except KeyboardInterrupt:
            fail("Stopped.", REFUSED)
        except OSError as error:
            fail(str(error))
    raise typer.Exit(code)


def demo_config(url: str) -> str:
    text = Path(__file__).with_name("demo_config.yaml").read_text(encoding="utf-8")
    return text.replace("opc.tcp://127.0.0.1:4840", url)


async def _demo(folder: Path, console_port: int | None) -> int:
    from gateway.cli.terminal import err
    from gateway.cli.tune import tune_loops
    from simulators import Plant, demo_plant
    from simulators.server import serve

    plant = Plant(demo_plant())
    before = _load_responses(plant)
    async with serve(plant) as url:
        err.print(f"A badly tuned simulated plant runs at {url}.")
        err.print("It has three lone loops, and a column whose two loops move each other.")
        err.print("One more loop has a bad valve.\n")
        config_file = folder / "demo.yaml"
        config_file.write_text(demo_config(url), encoding="utf-8")
        tuner = autotuner_for(config_file)
        config = tuner.runtime.config
        code = await tune_loops(None, tuner, list(config.loops), as_json=False)
        if code == 0:
            tunable = [name for name in config.loops if name != _STICKY_LOOP]
            _show_load_responses(tunable, before, _load_responses(plant))
            _leave_report(config)
            if console_port is not None:
                await _serve_console(config_file, console_port)
    return code


def _leave_report(config: "Config") -> None:
    import tempfile

    from gateway.cli.report import write_run

    path = Path(tempfile.mkdtemp(prefix="autotuner-demo-"), "report.html")
    with opened_store(config) as store:
        in_column = next(name for name, loop in config.loops.items() if loop.groups)
        write_run(config, store, store.runs.latest()[in_column], path)
    print(f"\nReport: {path}")


async def _serve_console(config_file: Path, port: int) -> None:
    import secrets

    from gateway.cli.run import serve

    password = secrets.token_urlsafe(12)
    config_file.with_name("password").write_text(password, encoding="utf-8")
    http = f"http: {{listen: '127.0.0.1:{port}', users: {{demo: {{password_file: password}}}}}}\n"
    text = config_file.read_text(encoding="utf-8").replace("write: auto", "write: approve")  # noqa: ASYNC240
    write_file(config_file, http + text)

    def announce(url: str) -> None:
        print(f"Console: {url}\nLog in as demo, with the password {password}\nCtrl-C stops it.")

    await serve(autotuner_for(config_file, recover_first=False), announce)


def _load_responses(plant: "Plant") -> list[list[float]]:
    """Each loop's IAE in equal slices of time after a load step, with the plant fast-forwarded."""
    loops = [loop for name, loop in plant.loops.items() if name != _STICKY_BLOCK]
    plant.advance_to(plant.time + _SETTLING_SECONDS)
    for loop in loops:
        loop.set("Load", _LOAD)
    totals = [[loop.iae for loop in loops]]
    for _ in range(_POINTS):
        plant.advance_to(plant.time + _LOAD_SECONDS / _POINTS)
        totals.append([loop.iae for loop in loops])
    for loop in loops:
        loop.set("Load", 0.0)
    plant.advance_to(plant.time + _SETTLING_SECONDS)
    return [
        [totals[point + 1][place] - totals[point][place] for point in range(_POINTS)]
        for place in range(len(loops))
    ]


def _show_load_responses(
    names: list[str], before: list[list[float]], after: list[list[float]]
) -> None:
    from gateway.cli.terminal import out, say, table
    from gateway.wording import number

    def bars(errors: list[float], peak: float) -> str:
        if not out.encoding.startswith("utf"):
            return ""
        return "".join(_BARS[round(error / peak * (len(_BARS) - 1))] for error in errors)

    rows = []
    for name, old, new in zip(names, before, after, strict=True):
        peak = max(old + new)
        rows.append([name, "before", bars(old, peak), number(sum(old)), ""])
        rows.append(
            ["", "after", bars(new, peak), number(sum(new)), f"{sum(new) / sum(old) - 1:+.0%}"]
        )
    say(f"A load step of {_LOAD:g} % of OP, measured on the plant:", "bold")
    out.print(
        table(["Loop", "", f"|SP − PV| for {_LOAD_SECONDS:g} s", "IAE", "Change"], rows, left=3)
    )
