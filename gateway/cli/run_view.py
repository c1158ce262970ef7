"""A run's result, for a person or as JSON."""

import math
from pathlib import Path

from rich.padding import Padding

from gateway.cli.terminal import out, say, say_indented, table
from gateway.config import Config
from gateway.records import Record, json_line
from gateway.store.packing import unpack_model
from gateway.wording import describe_model, number


def show_run(run: Record, config: Config, config_file: Path, as_json: bool) -> None:
    if as_json:
        print(json_line(run))
        return
    _show_outcome(run)
    if run["model"]:
        say_indented(f"Model: {describe_model(unpack_model(run['model']))}")
    if all(run[key] for key in ("before", "after", "units", "margins", "margins_before")):
        _show_change(run)
    for warning in run["warnings"]:
        say_indented(f"Warning: {warning}", "yellow")
    if run["verification"] and run["verification"]["passed"]:
        say_indented(f"Verified. {run['verification']['finding']}")
    loop = config.loops.get(run["loop"])
    if loop and run["outcome"] == "proposed":
        _show_next_step(run, loop.write, config_file)
    say()


def _show_outcome(run: Record) -> None:
    outcome = run["outcome"].replace("_", " ")
    if run["accepted"] and run["kind"] == "rollback":
        outcome = f"the gains from before run {run['source']} are written"
    say(f"{run['loop']}: {outcome}", "bold" if run["accepted"] else "bold red")
    for reason in run["reasons"]:
        say_indented(reason)


def _show_change(run: Record) -> None:
    rows = []
    for role, label in run["units"].items():
        values = [number(run[when][role], digits=4) for when in ("before", "after")]
        rows.append([f"{label['name']} ({label['unit']})", *values])
    before = _margin_cells(run["margins_before"])
    after = _margin_cells(run["margins"])
    rows += map(list, zip(("Ms", "Gain margin", "Phase margin"), before, after, strict=True))
    heading = {"written": "After", "proposed": "Proposed"}.get(run["outcome"], "Not kept")
    out.print(Padding(table(["", "Before", heading], rows), (0, 2), expand=False))
    for note in run["notes"]:
        say_indented(note)


def _show_next_step(run: Record, write: str, config_file: Path) -> None:
    if write == "never":
        say_indented("The gains were not written (`write: never`).")
    else:
        say_indented("To write these gains:")
        say(f"    autotuner approve {_quoted(config_file)} {run['run']}")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def _margin_cells(margins: Record) -> list[str]:
    if not margins["stable"]:
        return ["unstable", "–", "–"]
    # A record has None for a margin that is infinite.
    gain, phase = (math.inf if margins[key] is None else margins[key] for key in ("gain", "phase"))
    return [number(margins["ms"]), number(gain), number(phase, "°")]
