"""Results go to standard output; progress and logs to standard error. Text is never markup."""

import errno
import os
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.table import Table

_WIDTH_WHEN_PIPED = 160
_NARROWEST_WRAP = 20  # characters; any less would put each word on a line of its own


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit on the spot, even from inside an event loop with runs under way."""
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))


def _console(stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _WIDTH_WHEN_PIPED
    return _Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


out = _console(stderr=False)
err = _console(stderr=True)


@contextmanager
def unless_closed() -> Iterator[None]:
    """For what is said of runs: a reader that has gone must not change their exit code."""
    try:
        yield
        sys.stdout.flush()
    except OSError:
        with Path(os.devnull).open("wb") as nowhere:  # or the flush at exit fails too
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        out.print(end="")  # what rich still holds


def say(text: str = "", style: str = "") -> None:
    """One paragraph of the result, wrapped by the terminal and not by us."""
    out.print(text, style=style, soft_wrap=True)


def say_indented(text: str, style: str = "") -> None:
    """On a terminal it is wrapped between words, so that a path or a run's id can be copied."""
    lines = [text]
    if out.is_terminal:
        width = max(out.width - 2, _NARROWEST_WRAP)
        lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    for line in lines:
        say(f"  {line}", style)


def show_listing(header: Sequence[str], entries: Sequence[tuple[Sequence[str], str]]) -> None:
    """Rows whose cells are never split, each with its note, if it has one, on lines below."""
    columns = zip(header, *(cells for cells, _ in entries), strict=True)
    widths = [max(map(cell_len, column)) for column in columns]

    def line(cells: Sequence[str]) -> str:
        return "   ".join(map(set_cell_size, cells, widths)).rstrip()

    say(line(header), "bold")
    for cells, note in entries:
        say(line(cells))
        if note:
            say_indented(note.strip(), "dim")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """A plain table whose first `left` columns are text and the rest numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, title in enumerate(header):
        made.add_column(title, justify="left" if place < left else "right", overflow="fold")
    for row in rows:
        made.add_row(*row)
    return made
