"""How the reader refuses a file."""

from collections.abc import Sequence

_MOST_LISTED = 20
_LONGEST_QUOTE = 60


class TrendFileError(ValueError):
    """The file cannot be read without guessing, or at all. The message is for the user."""


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= _LONGEST_QUOTE else cell[:_LONGEST_QUOTE] + "...")


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
