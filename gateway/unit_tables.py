"""A unit's interaction and its loops' standing, as the terminal and the pages both show them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gateway.records import Record
from gateway.wording import number

_RELATIONS = {"group": "in its group", "master": "its master", "slave": "its slave"}


class UnitTable(NamedTuple):
    """The first cell of each row names a loop."""

    title: str
    header: list[str]
    rows: list[list[str]]
    legend: str


def unit_tables(run: Record) -> list[UnitTable]:
    """There are none for a run that was no part of a joint design."""
    if not (unit := run.get("unit")):
        return []
    tables = [_process_gains(unit)]
    if finding := next((each for each in run["findings"] if "relative_gains" in each), None):
        tables.append(_relative_gains(finding))
    if unit["before"]:
        tables.append(_standings(run))
    return tables


def neighbours_table(run: Record) -> UnitTable | None:
    rows = [
        [name, _RELATIONS.get(seen["relation"], "outside"), number(seen["pv"]), number(seen["op"])]
        for name, seen in (run.get("neighbours") or {}).items()
    ]
    if not rows:
        return None
    legend = "How far the test moved each, in its own units, for a move of 1 in this loop's OP."
    return UnitTable("Neighbours in the test", ["Loop", "Is", "PV", "OP"], rows, legend)


def one_for_each_unit(runs: Iterable[Record]) -> list[Record]:
    """The run that tells how each unit stands: the last step of its newest joint design."""
    by_unit: dict[tuple[str, ...], list[Record]] = {}
    for run in runs:
        if run.get("unit"):
            by_unit.setdefault(tuple(run["unit"]["loops"]), []).append(run)
    chosen = []
    for of_unit in by_unit.values():
        newest = max(of_unit, key=lambda run: run["run"])  # an id begins with its time
        alike = [run for run in of_unit if run["unit"]["models"] == newest["unit"]["models"]]
        chosen.append(max(alike, key=_lateness))
    return chosen


def closed_ms(run: Record, loop: str) -> tuple[str, str] | None:
    """Old and new, with the neighbours closed. `run` is one of `one_for_each_unit`."""
    unit = run["unit"]
    if not (unit["before"] and loop in unit["loops"]) or run["kind"] == "rollback":
        return None
    old = _ms(unit["before"][loop]["ms"])
    if not unit["together"]:
        return old, old
    is_last_step = unit["together"][-1]["loop"] == run["loop"]
    if is_last_step and run["outcome"] in ("written", "proposed"):
        return old, _ms(unit["after"][loop]["ms"])
    return old, "–"  # the writes stopped part of the way, and no figure is on record for that


def written_together(run: Record) -> list[Record]:
    """The steps, in the order of their writes, if the run's gains belong with others."""
    steps = (run.get("unit") or {}).get("together", [])
    return steps if len(steps) > 1 else []


def _lateness(run: Record) -> tuple[str, bool, int]:
    """By its round of writes, and then by its place in that round."""
    steps = run["unit"]["together"]
    order = [step["loop"] for step in steps]
    place = order.index(run["loop"]) if run["loop"] in order else -1
    return max((step["run"] for step in steps), default=""), run["kind"] != "tune", place


def _process_gains(unit: Record) -> UnitTable:
    def cell(model: Record | None) -> str:
        if model is None:
            return "–"
        if model.get("runaway"):
            return f"{number(model['gain'])}/s, unstable"
        return number(model["gain"]) + ("/s" if model["integrating"] else "")

    names, masters = unit["loops"], unit["masters"]
    rows = [[name, *map(cell, row)] for name, row in zip(names, unit["models"], strict=True)]
    legend = "How each row's PV answers each column's OP, with every loop open."
    if masters:
        legend += " A master's column is for the PV of its slave:"
        legend += ",".join(f" {master} sets {slave}" for slave, master in masters.items()) + "."
    return UnitTable("Process gains", ["PV of", *names], rows, legend)


def _relative_gains(finding: Record) -> UnitTable:
    names, matrix = finding["loops"], finding["relative_gains"]
    rows = [[name, *map(number, row)] for name, row in zip(names, matrix, strict=True)]
    legend = "On the diagonal, 1 means no interaction, and below 0 a wrong pairing."
    return UnitTable("Relative gains", ["PV of", *names], rows, legend)


def _standings(run: Record) -> UnitTable:
    unit = run["unit"]
    rows = []
    for name in unit["loops"]:
        old, new = unit["before"][name], unit["after"][name]
        errors = [math.inf if each["error"] is None else each["error"] for each in (old, new)]
        margins = map(_ms, (old["ms"], new["ms"], new["worst_ms"]))
        rows.append([name, *margins, *map(number, errors), _change(errors)])
    header = ["Loop", "Old Ms", "New Ms", "Worst model", "Old error", "New error", "Change"]
    legend = f"Predicted by the unit's model. {_fate(run)}"
    if averaging := unit.get("averaging"):
        legend += f" For {' and '.join(averaging)}, the error is how fast OP moves after a load."
    return UnitTable("Each loop with its neighbours closed", header, rows, legend)


def _fate(run: Record) -> str:
    order = ", then ".join(step["loop"] for step in run["unit"]["together"])
    if run["kind"] == "rollback":
        return "This rollback leads from the new gains to the old."
    if run["outcome"] == "written" and written_together(run):
        return f"The new figures hold once all are written: {order}."
    if run["outcome"] == "written":
        return f"The new figures are for the new gains of {order}."
    if run["outcome"] == "proposed" and written_together(run):
        return f"The new figures are for gains that are proposed as one: {order}."
    if run["outcome"] == "proposed":
        return f"The new figures are for the proposed gains of {order}."
    return "The new figures are for gains that this run did not put in force."


def _ms(value: float | None) -> str:
    """A record has None for a figure that is infinite."""
    return "unstable" if value is None or math.isinf(value) else number(value)


def _change(errors: Sequence[float]) -> str:
    old, new = errors
    if not (0 < old < math.inf and new < math.inf):
        return "–"
    return f"{100 * (new / old - 1):+.0f} %"
