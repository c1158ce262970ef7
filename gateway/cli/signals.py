"""Turns the signals that end a process into a call on the event loop, on Windows too."""

import asyncio
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def on_stop_signal(handle: Callable[[str], None]) -> Iterator[None]:
    """Call `handle` with the signal's name each time one comes, instead of dying."""
    loop = asyncio.get_running_loop()

    def forward(number: int, _frame: object) -> None:
        loop.call_soon_threadsafe(handle, signal.Signals(number).name)

    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)  # under nohup, closing the terminal is meant to do nothing
    previous = {number: signal.signal(number, forward) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def children_spared_ctrl_c() -> Iterator[None]:
    """Processes started meanwhile do not die of a Ctrl-C that comes while they are importing.

    They inherit the blocked signal. Ours is only put off. Windows has no such mask.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # it lifts the mask when it starts
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
