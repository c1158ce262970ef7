"""A test's findings on the pages, in the reports and in the metrics, however later runs end."""

import asyncio

import aiohttp
import pytest

from gateway.config import load_config
from gateway.service.metrics import ServiceCollector
from simulators import Plant, PlantSpec
from tests.gateway.cli.in_process import in_virtual_time, invoke, records
from tests.gateway.web.test_safeguards_shown import config_in
from tests.support.console import QUICK, console

BAND = 2.0


def tune(config_file, process=None, code=0, **keys):
    spec = QUICK | {"process": QUICK["process"] | (process or {})} | keys
    with in_virtual_time(lambda: Plant(PlantSpec(loops={"A": spec}))):
        [record] = records("tune", config_file, "A", code=code)
    return record


def shown(config_file):
    """The plant's page, the loop's, and the metrics of the findings."""

    async def look():
        config = load_config(config_file)
        async with console(config.state_dir, config) as site, aiohttp.ClientSession() as session:
            pages = [await (await session.get(site.url + x)).text() for x in ("/", "/loops/A")]
            return *pages, {
                sample.labels.get("code", "friction"): sample.value
                for family in ServiceCollector(site.service).collect()
                for sample in family.samples
                if family.name in ("autotuner_loop_finding", "autotuner_loop_valve_friction_ratio")
            }

    return asyncio.run(look())


def test_a_sticky_valve_shows_until_a_test_finds_it_mended(tmp_path):
    config_file = config_in(tmp_path)
    sticky = tune(config_file, {"stiction": {"band": BAND, "jump": 1.5}})
    [text] = (each["text"] for each in sticky["findings"] if each["code"] == "stiction")
    refused = tune(config_file, code=1, start={"sp": 1.0, "op": 50})
    assert (refused["outcome"], refused["model"]) == ("refused", None)

    plant, loop, metrics = shown(config_file)
    assert ">Stiction</a>" in plant
    assert text in loop
    assert metrics == {"stiction": 1, "friction": pytest.approx(BAND / 100, rel=0.3)}
    for target in ([], [sticky["run"]]):
        invoke("report", config_file, *target, "-o", tmp_path / "report.html")
        assert text in (tmp_path / "report.html").read_text(encoding="utf-8")

    mended = tune(config_file, {"lags": [3.0]}, gains={"gain": 0.8, "integral": 3.0})
    plant, loop, metrics = shown(config_file)
    assert (">Stiction</a>" in plant, text in loop, metrics) == (False, False, {})
    invoke("report", config_file, "A", "-o", tmp_path / "report.html")
    assert "setpoint weight to" in mended["setpoint_advice"]["text"]
    assert "setpoint weight to" in (tmp_path / "report.html").read_text(encoding="utf-8")
