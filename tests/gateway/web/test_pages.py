"""Pages and reports say what became of a run, and draw only what was measured."""

import asyncio
import csv
import html
import math
import re
import shutil

import aiohttp
import pytest

from gateway.cli.run_view import show_run
from gateway.commissioning.result import RunResult
from gateway.config import load_config
from gateway.runtime.identity import identity_of
from gateway.store import Store
from gateway.web.history_chart import history_figure
from gateway.web.live_trend import live_trend
from simulators import Plant, PlantSpec
from tests.gateway.cli.in_process import in_virtual_time, invoke, records
from tests.support.console import QUICK, console
from tests.support.processes import write_config
from tests.support.rig import loop_config
from tests.support.site import HOUR, Site
from tests.support.virtual import run_virtual

BAND = {"scan": 0.02, "proportional": "band"}


@pytest.fixture(scope="module")
def config_file(tmp_path_factory):
    """A is tested twice, and its last proposal is rejected. A run on B is interrupted."""
    test = {"sample_period": 0.04, "timeout": 60}
    loops = {name: loop_config(name, BAND, test, write="approve", pv_unit="$x$") for name in "ABC"}
    folder, http = tmp_path_factory.mktemp("plant"), {"listen": "127.0.0.1:0"}
    path = write_config(folder, "opc.tcp://127.0.0.1", loops, http=http)
    for gain in (2, 3):
        loop = {
            "process": QUICK["process"] | {"gain": gain},
            "block": BAND,
            "gains": {"gain": 1000, "integral": 1.5},
        }
        with in_virtual_time(lambda loop=loop: Plant(PlantSpec(loops={"A": loop}))):
            records("tune", path, "A")
    assert invoke("reject", path, "A").exit_code == 0
    config = load_config(path)
    with Store(config.state_dir) as store:
        begun = RunResult("B", "1"), identity_of(config, "B"), config.loops["B"]
        store.runs.begin(*begun, config.servers["plant"])
    return path


def report(config_file, name, *target):
    path = config_file.with_name(name)
    assert invoke("report", config_file, *target, "-o", path).exit_code == 0
    return path.read_text("utf-8-sig")


def test_the_terminal_and_the_report_say_what_the_test_cost(config_file, capsys):
    run = records("history", config_file, "A")[0]
    show_run(run, load_config(config_file), None, as_json=False)
    printed = " ".join(capsys.readouterr().out.split())
    unit = load_config(config_file).loops["A"].units[0]
    for text in (printed, report(config_file, "cost.html", "A")):
        for cost in (run["upset"], run["upset"]["fixed_step"]):
            assert f"a peak PV deviation of {cost['peak']:.3g} {unit} and" in text


def test_the_summary_tells_a_rejected_proposal_and_an_interrupted_run(config_file):
    rejected, interrupted, untested = report(config_file, "all.html").split('<th scope="row">')[1:]
    assert "The proposal: rejected" in rejected
    assert "Not written" in rejected
    assert 'alarm">needs attention' in interrupted
    assert 'alarm">interrupted' in interrupted
    assert "never tested" in untested

    a, b, _ = csv.DictReader(report(config_file, "all.csv").splitlines())
    assert (a["proposal"], a["gain_name"], b["state"]) == ("rejected", "Band", "needs_attention")


def test_an_interrupted_run_is_not_called_under_way(config_file):
    assert 'B: <span class="state alarm">interrupted' in report(config_file, "run.html", "B")


def test_the_history_chart_has_each_tests_model_and_gains(config_file):
    runs = records("history", config_file, "A")
    process_gain, _, band, _ = history_figure(runs, ("°C", "%")).axes
    assert process_gain.lines[0].get_ydata() == pytest.approx([2, 3], rel=0.05)
    drawn = {line.get_label(): list(line.get_ydata()) for line in band.lines}
    assert drawn["in the PLC"] == [1000, 1000]
    assert drawn["proposed"] == [run["after"]["gain"] for run in reversed(runs)]
    assert band.get_title("left") == "Band (%)"


async def test_a_loop_with_two_tests_shows_the_chart(config_file, tmp_path):
    config = load_config(config_file)
    shutil.copytree(config.state_dir, tmp_path, dirs_exist_ok=True)  # the daemon recovers B
    async with console(tmp_path, config) as site, aiohttp.ClientSession(site.url) as http:
        [source] = re.findall(r'<img .*?src="(.*?)"', await (await http.get("/loops/A")).text())
        chart = await http.get(html.unescape(source))
        assert (chart.content_type, "$x$" in await chart.text()) == ("image/svg+xml", True)
        assert "<img" not in await (await http.get("/loops/C")).text()
        assert (await http.get("/loops/C/history.svg")).status == 404


def test_the_live_trend_has_a_gap_where_nothing_was_recorded(tmp_path):
    site = Site(tmp_path, "2027-01-04 00:00", {"L": {}})

    async def test_and_watch_an_hour_later():
        async with site.runtime() as runtime:
            await runtime.execute(runtime.new_run("L", "test"))
        ended = site.now()
        await asyncio.sleep(HOUR)
        async with site.daemon() as service:
            await asyncio.sleep(60)
            return ended, live_trend(service, "L", None)

    ended, trend = run_virtual(test_and_watch_an_hour_later())
    [gap] = [time for time, pv in zip(trend["time"], trend["pv"], strict=True) if math.isnan(pv)]
    assert ended < gap < ended + HOUR
