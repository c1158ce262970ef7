"""A reader that stops reading must not stop a run."""

import io
import os
import sys
import threading
from contextlib import suppress

import pytest

from gateway.cli.background_output import MOST_WAITING, background_output
from tests.gateway.cli.served_plant import ServedPlant
from tests.support.processes import started, wait_for


class Stalled(io.StringIO):
    def __init__(self):
        super().__init__()
        self.reading = threading.Event()

    def write(self, text):
        assert self.reading.wait(20)
        return super().write(text)


def test_results_wait_in_order_and_only_surplus_progress_is_dropped(monkeypatch):
    monkeypatch.setattr(sys, "stdout", results := Stalled())
    monkeypatch.setattr(sys, "stderr", progress := io.StringIO())
    with background_output():
        print("first")
        for _ in range(2 * MOST_WAITING):
            sys.stderr.write(".")
        print("last")
        results.reading.set()
    assert results.getvalue() == "first\nlast\n"
    assert len(progress.getvalue()) == pytest.approx(MOST_WAITING, abs=2)


def full_pipe():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"x")
    os.set_blocking(writing, True)
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


def test_a_run_goes_on_while_nobody_reads_its_log(tmp_path):
    reading, writing = full_pipe()
    with reading, writing, ServedPlant("L") as plant:
        config = plant.config(tmp_path, "L")
        with started("tune", config, "L", stderr=writing):
            plant.wait_for_step("L")
            wait_for(lambda: plant.settings("L")["Mode"] == 1)
