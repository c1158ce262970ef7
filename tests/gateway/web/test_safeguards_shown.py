"""The comparison, the findings and the rest of a big leap, in the terminal and on the pages."""

import asyncio
import json
import re

import aiohttp
import numpy as np
import pytest

from gateway.config import load_config
from gateway.finding_tables import table_of
from gateway.web.curve_chart import curve_figure
from simulators import Plant, PlantSpec
from tests.gateway.cli.in_process import in_virtual_time, invoke, records
from tests.support.console import PASSWORDS, QUICK, console, console_config
from tests.support.processes import write_config
from tests.support.rig import loop_config
from tests.support.truth import gains_of
from tuning_core import Trend, identify

TIMID = {"gain": 0.0625, "integral": 2.0}


def plant_with(gains):
    return Plant(PlantSpec(loops={"A": QUICK | {"gains": gains}}))


def config_in(folder):
    http = json.loads(json.dumps(console_config(folder)["http"], default=str))
    loop = loop_config("A", {"scan": 0.02}, {"sample_period": 0.04, "timeout": 60}, write="auto")
    return write_config(folder, "opc.tcp://127.0.0.1", {"A": loop}, http=http)


def tuned(config_file, gains):
    with in_virtual_time(lambda: plant_with(gains)):
        shown = invoke("tune", config_file, "A").stdout
    return shown, records("history", config_file, "A")[0]


def row(shown, label):
    return re.search(rf"^ +{re.escape(label)} +(.*?) *$", shown, re.MULTILINE)[1].split()


def test_the_printed_command_writes_the_rest_and_a_further_run_changes_nothing(tmp_path):
    config_file = config_in(tmp_path)
    shown, run = tuned(config_file, TIMID)
    assert row(shown, "Before") == ["After", "Proposed"]
    sets = (TIMID, run["after"], run["remainder"]["after"])
    errors = list(map(float, row(shown, "Error (IAE)")))
    # A loop that does not overshoot has an IAE of Ti / Kc after a unit load.
    assert errors[:2] == pytest.approx([each["integral"] / each["gain"] for each in sets[:2]], 0.02)
    assert errors[2] < errors[1]
    assert "the rest is proposed" in invoke("status", config_file).stdout

    plant = plant_with(run["after"])
    with in_virtual_time(lambda: plant):
        done = invoke(*re.search(r"autotuner (approve .*)", shown)[1].split())
    assert done.exit_code == 0, done.output
    assert list(gains_of(plant.loops["A"])) == pytest.approx(list(sets[2].values()))

    shown, _ = tuned(config_file, sets[2])
    assert row(shown, "Kept") == ["Not", "written"]
    assert "approve" not in shown
    assert "→" not in invoke("history", config_file, "--limit", 1).stdout


@pytest.fixture
def partly_written(tmp_path):
    config_file = config_in(tmp_path)
    return config_file, tuned(config_file, TIMID)[1]


async def test_the_console_offers_the_rest_and_writes_it(partly_written):
    config_file, run = partly_written
    config, rest = load_config(config_file), run["remainder"]["after"]
    login = {"Authorization": f"Bearer {PASSWORDS['ada']}"}
    async with (
        console(config.state_dir, config) as site,
        aiohttp.ClientSession(site.url, headers=login) as http,
    ):
        loop = site.plant.loops["A"]
        loop.set_gains(*run["after"].values())
        page = await (await http.get(f"/runs/{run['run']}")).text()
        assert "The rest waits for approval" in page
        assert f"{rest['gain']:.4g}" in re.search(r"<b>Proposed</b>.*", page)[0]
        assert (await http.post(f"/api/v1/runs/{run['run']}/approve")).status == 202
        while site.service.requested:  # noqa: ASYNC110 - it is a plain set
            await asyncio.sleep(0.1)
        assert list(gains_of(loop)) == pytest.approx(list(rest.values()))


def valve_gain(op):
    """Of an equal-percentage valve with a rangeability of 50."""
    return 50 ** ((np.asarray(op) - 50) / 100)


@pytest.fixture(scope="module")
def curved():
    op = np.repeat([50.0, 65, 50, 35, 50, 58, 42, 65], 60)
    flow = valve_gain(op) * 100 / np.log(50)
    pv = np.full(len(op), flow[0])
    for k in range(3, len(op)):
        pv[k] = pv[k - 1] + (flow[k - 3] - pv[k - 1]) / 8
    pv += np.random.default_rng(0).normal(0, 0.05, len(pv))
    return Trend(np.arange(float(len(op))), op, pv)


def test_fit_shows_a_curve_in_the_terminal_the_json_and_the_report(curved, tmp_path):
    file, report = tmp_path / "valve.csv", tmp_path / "valve.html"
    rows = np.column_stack([curved.time, curved.op, curved.pv])
    np.savetxt(file, rows, delimiter=",", header="Time,OP,PV", comments="")
    [finding] = records("fit", file)[0]["findings"]
    assert finding["code"] == "nonlinear"

    shown = invoke("fit", file, "--report", report).stdout
    page = report.read_text("utf-8")
    for op in (35, 50, 65):
        gain = row(shown, str(op))[0]
        assert float(gain) == pytest.approx(valve_gain(op), rel=0.03)
        assert f'<td class="n">{gain}</td>' in page
    assert "The process gain against the operating point" in page


def test_the_chart_tells_what_was_measured_from_what_is_extrapolated(curved):
    [axes] = curve_figure([{"op": 10}, {"op": 90}], identify(curved), ("PV", "%")).axes
    lines = {line.get_label(): line.get_data() for line in axes.lines}
    for label, ends in (("measured", [35, 65]), ("extrapolated", [10, 90])):
        op, gain = lines[label]
        assert op[[0, -1]] == pytest.approx(ends)
        assert gain == pytest.approx(valve_gain(op), rel=0.05)


def test_a_finding_of_any_code_gets_its_table():
    rows = [{"other_loop": "FIC-1", "ratio": 1.23456}, {"other_loop": "FIC-2", "ratio": None}]
    header, cells, _ = table_of({"code": "new", "table": rows})
    assert (header, cells) == (["Other loop", "Ratio"], [["FIC-1", "1.235"], ["FIC-2", "–"]])
    assert table_of({"code": "new"}) is None


def test_a_report_names_the_earlier_test_that_the_gains_hold_for(tmp_path):
    config_file, report = config_in(tmp_path), tmp_path / "run.html"
    for op, gain in ((70, 4), (30, 2)):
        loop = QUICK | {"process": QUICK["process"] | {"gain": gain}, "start": {"op": op}}
        with in_virtual_time(lambda loop=loop: Plant(PlantSpec(loops={"A": loop}))):
            shown = invoke("tune", config_file, "A").stdout
    earlier = records("history", config_file)[1]["run"]
    assert invoke("report", config_file, "A", "-o", report).exit_code == 0
    for text in (shown, report.read_text("utf-8")):
        assert earlier in text
        assert "Tests at different duties disagree" in text
        assert "Total time (s)" in text
