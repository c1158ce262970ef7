"""A run's result, for a person or as JSON."""

import math
from collections.abc import Iterable
from pathlib import Path

from rich.padding import Padding

from gateway.cli.findings_view import show_findings
from gateway.cli.terminal import out, say, say_indented, table
from gateway.config import Config, LoopConfig
from gateway.gain_columns import (
    Column,
    describe_comparison,
    describe_setpoint_advice,
    gain_columns,
    has_downward_margin,
)
from gateway.records import Record, json_line, proposed_part
from gateway.store.packing import unpack_model
from gateway.unit_tables import written_together
from gateway.wording import describe_model, describe_outcome, describe_upset, number


def show_run(run: Record, config: Config, config_file: Path | None, as_json: bool) -> None:
    """Without a `config_file` that will outlast the command, no further command is offered."""
    if as_json:
        print(json_line(run))
        return
    _show_outcome(run)
    loop = config.loops.get(run["loop"])
    _show_test(run, loop)
    if all(run[key] for key in ("before", "after", "units", "margins", "margins_before")):
        show_change(run)
    show_findings(run.get("findings", ()))
    for warning in run["warnings"]:
        say_indented(f"Warning: {warning}", "yellow")
    if run["verification"] and run["verification"]["passed"]:
        say_indented(f"Verified. {run['verification']['finding']}")
    if run["accepted"] and run["kind"] != "rollback" and (steps := written_together(run)):
        order = ", then ".join(step["loop"] for step in steps)
        if run["outcome"] == "proposed":
            say_indented(f"These gains are approved, rejected and rolled back as one: {order}.")
        else:
            say_indented(f"One change writes {order}. A rollback takes back all of it.")
    if loop and proposed_part(run)["outcome"] == "proposed":
        _show_next_step(run, loop.write, config_file)
    say()


def _show_outcome(run: Record) -> None:
    outcome = describe_outcome(run)
    if run["accepted"] and run["kind"] == "rollback":
        outcome = f"the gains from before run {run['source']} are written"
    elif outcome == "unchanged":
        outcome = "unchanged, and keeps its gains"
    say(f"{run['loop']}: {outcome}", "bold" if run["accepted"] else "bold red")
    for reason in run["reasons"]:
        say_indented(reason)


def _show_test(run: Record, loop: LoopConfig | None) -> None:
    if run["model"]:
        say_indented(f"Model: {describe_model(unpack_model(run['model']))}")
    if ultimate := run.get("ultimate"):
        gain, period = number(ultimate["gain"]), number(ultimate["period"], "s")
        say_indented(f"Ultimate gain {gain} (OP per PV unit), ultimate period {period}.")
    if upset := run.get("upset"):
        say_indented(describe_upset(upset, loop.units) if loop else describe_upset(upset))


def show_change(run: Record) -> None:
    columns = gain_columns(run)
    labels = [f"{label['name']} ({label['unit']})" for label in run["units"].values()]
    labels += ["Ms", "Gain margin", "Phase margin"]
    if downward := has_downward_margin(columns):
        labels.append("Gain margin, downward")
    if seen := columns[0].performance:
        labels += ["Ms, worst model", *_measures(seen).values(), "Gate"]
    cells = [_cells(column, run["units"], downward) for column in columns]
    header = ["", *(column.heading for column in columns)]
    out.print(Padding(table(header, zip(labels, *cells, strict=True)), (0, 2), expand=False))
    if summary := describe_comparison(run):
        say_indented(summary)
    if earlier := run.get("remembered"):
        say_indented(f"The gate also covers the duties of these runs: {', '.join(earlier)}.")
    for note in run["notes"]:
        say_indented(note)
    if advice := describe_setpoint_advice(run):
        say_indented(f"Advice: {advice}")


def _show_next_step(run: Record, write: str, config_file: Path | None) -> None:
    if write == "never":
        say_indented("The gains were not written (`write: never`).")
        return
    if run.get("remainder"):
        say_indented("The rest of the change is proposed, and needs a person's approval.")
    if config_file:
        say_indented("To write the proposed gains:")
        say(f"    autotuner approve {_quoted(config_file)} {run['run']}")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def _measures(performance: Record) -> dict[str, str]:
    """The keys that the loop's goal goes by, with their labels."""
    if "op_rate" in performance:
        return {"deviation": "PV from SP", "op_rate": "OP rate (1/s)", "op_noise": "OP noise"}
    return {"error": "Error (IAE)", "op_travel": "OP travel", "op_noise": "OP noise"}


def _cells(column: Column, roles: Iterable[str], downward: bool) -> list[str]:
    cells = [number((column.numbers or {}).get(role), digits=4) for role in roles]
    cells += _margin_cells(column.margins)
    if downward:
        cells.append(number(column.margins["gain_reduction"]))
    if seen := column.performance:
        cells.append(number(seen["worst_ms"]) if seen["worst_ms"] else "unstable")
        cells += [_unbounded(seen[key]) for key in _measures(seen)]
        cells.append("pass" if seen["passes_gate"] else "FAIL")
    return cells


def _margin_cells(margins: Record) -> list[str]:
    if not margins["stable"]:
        return ["unstable", "–", "–"]
    return [number(margins["ms"]), _unbounded(margins["gain"]), _unbounded(margins["phase"], "°")]


def _unbounded(value: float | None, unit: str = "") -> str:
    """A record has None for a figure that is infinite."""
    return number(math.inf if value is None else value, unit)
