"""Which readings a quality column disowns."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from gateway.trend_files import names
from gateway.trend_files.errors import counted, listed, quoted
from gateway.trend_files.table import Column, Table

_BAD_WORDS = re.compile(r"^(bad|uncertain|invalid|error|fail|questionable|stale|schlecht|false)")
_DA_GOOD = range(128, 256)  # OPC DA's 192, and WinCC's 128
_DA_PLAIN_GOOD = 192  # without a sub-status; the one code that marks a column as quality
_UA_UNCERTAIN = 1 << 30
_UA_BAD = range(0x8000_0000, 0x8100_0000, 0x1_0000)


def bad_rows(table: Table, column: Column) -> NDArray[np.bool_]:
    cells = table.cells(column)
    counts = Counter(cells)
    codes = {cell: code for cell in counts if (code := _code(cell)) is not None}
    bad = {cell for cell in counts if _BAD_WORDS.search(cell.strip().lower())}
    if any(code in _DA_GOOD for code in codes.values()):
        bad |= {cell for cell, code in codes.items() if code not in _DA_GOOD}
    elif any(code >= _UA_UNCERTAIN for code in codes.values()):
        bad |= {cell for cell, code in codes.items() if code >= _UA_UNCERTAIN}
    elif codes:
        # Systems disagree on whether 0 is good, so the usual code is taken to be.
        wincc = names.squeezed(column.name) == "validity"
        good = 1 if wincc else codes[max(codes, key=counts.__getitem__)]
        bad |= {cell for cell, code in codes.items() if code != good}
    if bad:
        table.notes.append(
            f"Dropped {counted(sum(counts[cell] for cell in bad), 'reading')} for which column"
            f" {column} says {listed([quoted(cell.strip()) for cell in sorted(bad)])}."
        )
    return np.fromiter(map(bad.__contains__, cells), bool, len(cells))


def quality_beside(table: Table, signal: Column) -> Column | None:
    """A quality column follows its signal. A bare Status may be the plant's, so it is left."""
    for following in table.columns[signal.index + 1 : signal.index + 2]:
        if names.is_quality_name(following.name) and "status" not in following.name.lower():
            return following
    return None


def looks_like_quality(cells: list[str]) -> bool:
    """For a column without a name: whether it holds OPC's words or codes."""
    return any(
        cell.lower().startswith("good")
        or _code(cell) == _DA_PLAIN_GOOD
        or (_code(cell) or 0) in _UA_BAD
        for cell in cells
    )


def _code(cell: str) -> int | None:
    try:
        return int(cell, 16 if "x" in cell.lower() else 10) % (1 << 32)
    except ValueError:
        return None
