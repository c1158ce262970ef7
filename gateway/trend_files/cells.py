"""What kind of thing a cell holds."""

import math
import re
from enum import Enum, auto

from gateway.trend_files.numbers import parse_number
from gateway.trend_files.stamp_spellings import stamp_fields

_NO_VALUE = re.compile(
    r"|[-?*#]+|null|none|nan|n/?a|[+-]?inf|#[\w/]+[!?]?|bad.*|error|invalid|no data|i/o timeout"
    r"|comm fail|shutdown|\\n",
    re.IGNORECASE,
)


class Kind(Enum):
    NUMBER = auto()
    STAMP = auto()
    MISSING = auto()
    TEXT = auto()


VALUES = (Kind.NUMBER, Kind.STAMP)


def kind_of(cell: str) -> Kind:
    if _NO_VALUE.fullmatch(cell.strip()):
        return Kind.MISSING
    if not math.isnan(parse_number(cell)):
        return Kind.NUMBER
    return Kind.STAMP if stamp_fields(cell) else Kind.TEXT


def is_comment(line: str) -> bool:
    return line.startswith(("#", "//", "%")) and not re.match(r"#(N/?[AV]|\w+!|DIV|#)", line)
