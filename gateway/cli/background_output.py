"""Output that never waits for its reader.

A pager, Ctrl-S, text selected in a Windows console or a stalled log collector stops the reading.
A write would then stop the event loop, with its guards, and hold a loop in manual.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from queue import SimpleQueue
from typing import Any, TextIO, cast

MOST_WAITING = 20_000  # writes. Past that, progress and logs are dropped, but never results

_Waiting = SimpleQueue[tuple[TextIO, str] | None]


@contextmanager
def background_output() -> Iterator[None]:
    """A thread does the writing meanwhile, in order. Leaving waits until it is done."""
    waiting = _Waiting()
    results = cast(TextIO, _QueuedStream(sys.stdout, waiting, may_drop=False))
    progress = cast(TextIO, _QueuedStream(sys.stderr, waiting, may_drop=True))
    writer = threading.Thread(target=_write_out, args=(waiting,), daemon=True)
    writer.start()
    try:
        with redirect_stdout(results), redirect_stderr(progress):
            yield
    finally:
        waiting.put(None)
        writer.join()


class _QueuedStream:
    def __init__(self, stream: TextIO, waiting: _Waiting, may_drop: bool) -> None:
        self._stream, self._waiting, self._may_drop = stream, waiting, may_drop

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if not (self._may_drop and self._waiting.qsize() > MOST_WAITING):
            self._waiting.put((self._stream, text))
        return len(text)

    def flush(self) -> None:
        """The thread does that after each write."""


def _write_out(waiting: _Waiting) -> None:
    for stream, text in iter(waiting.get, None):
        with suppress(OSError):  # a reader that has gone changes nothing for the runs
            stream.write(text)
            stream.flush()
