"""The table of a finding, whatever its code, as the terminal and the pages both show it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.wording import number

_DIGITS = 4  # these numbers are typed into a PLC
# A heading, and what a reader must be told of the column. Any other is headed by its key.
_COLUMNS = {
    "op": ("OP", ""),
    "pv": ("PV", ""),
    "gain": ("Process gain", ""),
    "total_time": ("Total time (s)", ""),
    "schedule": ("Schedule", "Schedule is the factor for gains that suit the tested point."),
    "linear": ("Linear", "Linear is the signal on the block's side of a characteriser."),
    "measured": ("Measured", "What was not measured is extrapolated."),
}


class FindingTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    legend: str


def table_of(finding: Mapping[str, Any]) -> FindingTable | None:
    """`finding` is its record, in which a `table` is a list of rows, each a mapping."""
    rows = finding.get("table")
    if not rows:
        return None
    keys = list(dict.fromkeys(key for row in rows for key in row))
    columns = [_COLUMNS.get(key, (key.replace("_", " ").capitalize(), "")) for key in keys]
    return FindingTable(
        [heading for heading, _ in columns],
        [[_cell(row.get(key)) for key in keys] for row in rows],
        " ".join(meaning for _, meaning in columns if meaning),
    )


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, int | float):
        return number(value, digits=_DIGITS)
    return str(value)
