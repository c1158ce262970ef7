"""A report's advice follows from why the run ended, through the store and from a trend file."""

import re

import pytest

from simulators import Plant, PlantSpec
from tests.gateway.cli.in_process import in_virtual_time, invoke
from tests.support.console import QUICK
from tests.support.processes import write_config
from tests.support.rig import loop_config


def advice_in(report):
    return " ".join(re.findall("<b>Try:</b> (.*)</p>", report.read_text("utf-8")))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"process": QUICK["process"] | {"gain": 0}}, "Check that OP reaches the valve"),
        ({"start": {"sp": 85}}, "nearer the middle of its limits"),
        ({"read_only": ["Gain"]}, "check --online"),
    ],
)
def test_a_stored_run_gets_advice(tmp_path, change, words):
    loop = loop_config("A", {"scan": 0.02}, {"sample_period": 0.04, "timeout": 20}, write="auto")
    config = write_config(tmp_path, "opc.tcp://127.0.0.1", {"A": loop})
    with in_virtual_time(lambda: Plant(PlantSpec(loops={"A": QUICK | change}))):
        assert invoke("tune", config, "A").exit_code != 0
    invoke("report", config, "A", "-o", tmp_path / "run.html")
    assert words in advice_in(tmp_path / "run.html")


def test_a_trend_file_gets_advice(tmp_path):
    rows = [f"{second},50,{40 if second < 50 else 45}" for second in range(200)]
    (tmp_path / "flat.csv").write_text("\n".join(["time,pv,op", *rows]))
    invoke("fit", tmp_path / "flat.csv", "--report", tmp_path / "fit.html")
    assert "Check that OP reaches the valve" in advice_in(tmp_path / "fit.html")
