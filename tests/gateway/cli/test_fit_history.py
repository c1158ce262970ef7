"""`fit` on a history: in a file, and on the simulator's server."""

import asyncio

import numpy as np
import pytest

from simulators import Plant, PlantSpec
from simulators.historian import Historian
from simulators.server import serve
from tests.benchmarks.history_plants import Service, history
from tests.gateway.cli.in_process import invoke, records
from tests.support.processes import free_port, write_config
from tests.support.rig import loop_config
from tuning_core import Model

BLOCK = {"proportional": "band", "time_unit": "min", "scan": 0.5}
LOOP = {
    "process": {"gain": 2, "lags": [20], "delay": 5, "noise": 0.03},
    "block": BLOCK,
    "gains": {"gain": 200, "integral": 0.5},
}


def test_a_file_lists_its_stretches_in_text_plot_and_report(tmp_path):
    service = Service(Model(2, [60], delay=20), 5.0, 1, 3, manual_share=0, wander=0.05)
    trend = history(service, seed=3).trend
    path, plot, report = (tmp_path / name for name in ("day.csv", "day.svg", "day.html"))
    rows = np.c_[trend.time, trend.op, trend.pv, trend.sp]
    np.savetxt(path, rows, "%.3f", ",", header="Time (s),OP,PV,SP", comments="")
    done = invoke("fit", path, "--plot", plot, "--report", report)
    assert done.exit_code == 0, done.output
    for text in (done.stdout, report.read_text(encoding="utf-8")):
        assert "most typical of the 3 used" in text
    assert plot.read_text(encoding="utf-8").count("h: gain") == 3


async def test_a_servers_history_gives_gains_in_the_blocks_units(tmp_path):
    plant = Plant(PlantSpec(loops={"L": LOOP}))
    historian = Historian(plant)
    historian.make_past(2400)
    async with serve(plant, historian=historian) as url:
        config = write_config(tmp_path, url, {"L": loop_config(block=BLOCK)})
        arguments = ("fit", config, "--loop", "L", "--since", "1h", "--method", "simc")
        (record,) = await asyncio.to_thread(records, *arguments, "--report", tmp_path / "L.html")
    model, ideal = record["model"], record["ideal"]
    assert (model["gain"], *model["lags"], model["delay"]) == pytest.approx((2, 20, 5), rel=0.1)
    low, high = record["fit"]["intervals"]["delay"]
    assert low <= LOOP["process"]["delay"] <= high
    assert (record["method"], ideal["kc"]) == ("simc", pytest.approx(20 / (2 * 2 * 5), rel=0.15))
    assert record["before"] == {"gain": 200, "integral": 0.5, "derivative": 0}
    after = record["after"]
    assert (after["gain"], after["integral"]) == pytest.approx(
        (100 / ideal["kc"], ideal["ti"] / 60)
    )
    assert "Present" in (tmp_path / "L.html").read_text(encoding="utf-8")
    assert not plant.writes


async def test_a_server_that_keeps_no_history_is_named_as_the_cause(tmp_path):
    async with serve(Plant(PlantSpec(loops={"L": LOOP}, history=False))) as url:
        config = write_config(tmp_path, url, {"L": loop_config(block=BLOCK)})
        (record,) = await asyncio.to_thread(records, "fit", config, "--loop", "L", code=1)
    assert "keeps no history" in record["reasons"][0]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([], 2, "--loop NAME"),
        (["--loop", "M"], 2, "M"),
        (["--loop", "L", "--since", "0"], 2, "--since"),
        (["--loop", "L", "--since", "nan"], 2, "--since"),
        (["--loop", "L", "--scan", "1"], 2, "Leave out --scan"),
        (["--loop", "L"], 1, "Cannot connect"),
    ],
)
def test_what_cannot_be_done_is_said(tmp_path, arguments, code, words):
    config = write_config(tmp_path, f"opc.tcp://127.0.0.1:{free_port()}", {"L": loop_config()})
    done = invoke("fit", config, *arguments)
    assert (done.exit_code, words in done.stderr) == (code, True), done.stderr
