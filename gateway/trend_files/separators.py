"""How a line falls into cells."""

import csv
import re

from gateway.trend_files.cells import VALUES, is_comment, kind_of

SPACES = " "
NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}

_QUOTED = re.compile(r'"[^"]*"')
# Between spaces, a stamp stays one cell, and so does a name with its unit.
_SPACED_CELL = re.compile(
    r'"[^"]*"'
    r"|(?:\d+[-/.]\w+[-/.]\d+ +)?\d+:\d\S*(?: [AP]M\b)?(?: [+-]\d\d:\d\d| UTC)?"
    r"|(?:date|datum) +(?:time|zeit|uhrzeit)\b"
    r"|\S+(?: [(\[][^)\]]*[)\]])?",
    re.IGNORECASE,
)


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        if ":" in line or '"' in line or "(" in line or "[" in line or line.lstrip()[:1].isalpha():
            return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        return line.split()
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def find_separator(sample: list[str], decimal: str | None) -> str:
    lines = [line for line in sample if re.search(r"\d", line) and not is_comment(line)]
    lines = lines[len(lines) // 2 :]  # titles come first, and have their own punctuation
    bare = [_QUOTED.sub('"0"', line) for line in lines]  # what is quoted shows nothing
    for separator in "\t;|":
        is_common = 2 * sum(separator in line.strip(" ") for line in bare) >= max(len(bare), 1)
        # It may instead be part of every tag's name, or of every stamp.
        if is_common and (_share_of_values(bare, separator) or not _share_of_values(bare, ",")):
            return separator
    if not any("," in line for line in bare):
        return SPACES
    rivals = (SPACES, ",") if decimal == "comma" else (",", SPACES)
    return max(rivals, key=lambda separator: _share_of_values(bare, separator))


def _share_of_values(lines: list[str], separator: str) -> float:
    """Of the cells with digits, the share that are whole numbers or stamps."""
    cells = [cell for line in lines for cell in split(line, separator)[:20]]
    cells = [cell for cell in cells if re.search(r"\d", cell)]
    whole = sum(kind_of(cell) in VALUES and not cell.endswith(",") for cell in cells)
    return whole / max(len(cells), 1)
