"""Results go to standard output; progress and logs to standard error. Text is never markup."""

import logging
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

_WIDTH_WHEN_PIPED = 160


def _console(stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _WIDTH_WHEN_PIPED
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


out = _console(stderr=False)
err = _console(stderr=True)


def say(text: str = "", style: str = "") -> None:
    """One paragraph of the result, wrapped by the terminal and not by us."""
    out.print(text, style=style, soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """A plain table whose first `left` columns are text and the rest numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, title in enumerate(header):
        made.add_column(title, justify="left" if place < left else "right", overflow="fold")
    for row in rows:
        made.add_row(*row)
    return made


class _ToStandardError(logging.Handler):
    """Looks the stream up for each line, so that lines land above a live display."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr)
        except OSError:  # a closed terminal must not stop a restore
            self.setLevel(logging.CRITICAL + 1)


def start_logging(level: int = logging.INFO) -> None:
    handler = _ToStandardError()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logger = logging.getLogger("gateway")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(level)
