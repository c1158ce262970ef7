"""Runs as CSV, and names as file names."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from gateway.config import Config
from gateway.plc.block import GAIN_ROLES
from gateway.records import Record
from gateway.runtime.standing import stored_record
from gateway.store import Store
from tuning_core import Trend


def summary_rows(config: Config, store: Store) -> list[Record]:
    """Each loop's last run. A loop without one has a row too."""
    latest = store.runs.latest()
    return [
        {"loop": name, "run": stored_record(latest[name]) if name in latest else None}
        for name in config.loops
    ]


def summary_csv(rows: Sequence[Record]) -> str:
    columns: dict[str, tuple[str, ...]]
    columns = {key: (key,) for key in ("run", "kind", "started", "requested_by", "outcome")}
    for role in GAIN_ROLES:
        columns |= {f"{role}_{when}": (when, role) for when in ("before", "after")}
        columns[f"{role}_unit"] = ("units", role, "unit")
    columns |= {"ms_before": ("margins_before", "ms"), "ms_after": ("margins", "ms")}
    columns |= {"worst_ms": ("margins", "worst_ms"), "process_gain": ("model", "gain")}
    columns |= {"dead_time_s": ("model", "delay"), "reasons": ("reasons",)}

    def cell(value: Record | None, path: Sequence[str]) -> object:
        for key in path:
            value = value and value[key]
        return " ".join(value) if isinstance(value, list) else value

    lines = ([row["loop"], *(cell(row["run"], path) for path in columns.values())] for row in rows)
    return _csv(["loop", *columns], lines)


def trend_csv(trend: Trend) -> str:
    """A row without a PV marks the moment at which OP or SP moved."""
    columns = [trend.time, trend.op, trend.pv, *([] if trend.sp is None else [trend.sp])]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    header = ["Time (s)", "OP", "PV", "SP"][: len(columns)]
    return _csv(header, ([x if math.isfinite(x) else None for x in row] for row in rows))


def file_stem(*parts: str) -> str:
    """Safe on any system, and in a header."""
    return "-".join(
        re.sub(r"[^A-Za-z0-9_-]+", "_", part).strip("_-")[:60] or "loop" for part in parts
    )


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return "\ufeff" + text.getvalue()  # the mark by which Excel knows UTF-8


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
