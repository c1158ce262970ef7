"""The log must outlive trouble with its own stream."""

import io
import json
import logging
import sys

import pytest

from gateway.logs import LogFormat, start_logging


class FullDisk(io.StringIO):
    def write(self, text):
        raise OSError("No space left on device")


@pytest.fixture
def logger(monkeypatch):
    logger = logging.getLogger("gateway")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(logger, name, getattr(logger, name))
    level = logger.level
    start_logging()
    yield logger
    logger.setLevel(level)


def test_lines_come_again_once_the_stream_takes_them(logger, monkeypatch):
    monkeypatch.setattr(sys, "stderr", FullDisk())
    logger.error("lost")
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    logger.error("not yet restored")
    assert stream.getvalue().endswith(" not yet restored\n")


def test_a_lines_loop_comes_from_its_data_and_not_its_words(logger, monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    monkeypatch.setattr(logging, "captureWarnings", lambda _: None)
    start_logging(log_format=LogFormat.JSON)
    logger.info("Parked %s", "TIC-101", extra={"loop": "TIC-101"})
    logger.info("%s is down", "the server")
    lines = capsys.readouterr().err.splitlines()
    assert [json.loads(line).get("loop") for line in lines] == ["TIC-101", None]
