import asyncio
import contextlib
import logging
import re
import socket
from types import SimpleNamespace

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway.config import Config
from gateway.runtime.runtime import Runtime
from gateway.service import daemon, monitor
from gateway.store import Store
from gateway.web.server import build_app, listening
from tests.support.virtual import inline

VALUES = {
    "pv": 99.0,
    "sp": 100.0,
    "op": 40.0,
    "mode": 1,
    "gain": 50,
    "integral": 2,
    "derivative": 1,
}
BLOCK = {
    "form": "ideal",
    "proportional": "band",
    "basis": "engineering",
    "integral": "time",
    "time_unit": "min",
    "action": "direct",
    "modes": {"auto": 1, "manual": 0},
    "scan": "100ms",
}
_READ = ("readable", "pv", "sp", "op", "automatic", "kp", "ki_per_second", "kd_seconds")
FROM_POLLS = {f"autotuner_loop_{name}" for name in _READ} | {
    "autotuner_link_up",
    "autotuner_build_info",
}
LOOPS = {"TIC": "boiler", "FIC": "boiler", "LIC": "tank"}


def config_on(port):
    return Config.model_validate(
        {
            "http": {"listen": f"127.0.0.1:{port}"},
            "servers": {
                name: {"url": f"opc.tcp://127.0.0.1:4840/{name}", "security": "none"}
                for name in ("boiler", "tank", "unused")
            },
            "loops": {
                loop: {
                    "server": server,
                    "tags": {role: f"ns=2;s={loop}.{role}" for role in VALUES},
                    "block": BLOCK,
                    "pv_range": [0, 200],
                    "op_range": [0, 100],
                }
                for loop, server in LOOPS.items()
            },
        }
    )


class FakeLink:
    def __init__(self):
        self.overrides, self.reads = {}, []
        self.error, self.hangs = None, False

    async def read(self, tags):
        self.reads.append(tags)
        if self.hangs:
            await asyncio.Event().wait()
        if self.error:
            raise self.error
        names = [tag.removeprefix("ns=2;s=") for tag in tags]
        values = [self.overrides.get(name, VALUES[name.split(".")[1]]) for name in names]
        return [SimpleNamespace(value=v, status="Bad" if v is None else "Good") for v in values]

    async def polled(self):
        """Return once three more polls have ended."""
        wanted = len(self.reads) + 4
        await until(lambda: len(self.reads) >= wanted)


async def until(condition):
    for _ in range(2000):
        if result := condition():
            return result
        await asyncio.sleep(0.005)
    pytest.fail("the condition never held")


async def serve(runtime, stop):
    service, http = daemon.Service(runtime), runtime.config.http
    async with listening(build_app(service), http):
        await service.run(stop)


class Running:
    def __init__(self, http, links):
        self.http, self.boiler, self.tank = http, links["boiler"], links["tank"]

    async def metrics(self, label):
        async with self.http.get("/metrics") as response:
            families = text_string_to_metric_families(await response.text())
        return {
            sample.name: sample.value
            for family in families
            for sample in family.samples
            if label in (*sample.labels, *sample.labels.values()) and sample.name in FROM_POLLS
        }

    async def health(self):
        async with self.http.get("/healthz") as response:
            return response.status, await response.json()


@pytest.fixture
def links(monkeypatch):
    links = {"boiler": FakeLink(), "tank": FakeLink()}
    monkeypatch.setattr(monitor, "POLL_PERIOD", 0.005)
    monkeypatch.setattr(monitor, "SETTINGS_PERIOD", 0)
    return links


@pytest.fixture
def runtime_on(links, tmp_path):
    def connect(server):
        return links[server.url.rsplit("/")[-1]]

    with Store(tmp_path) as store:
        yield lambda port: Runtime(config_on(port), store, connect, inline)


@pytest.fixture
async def running(links, runtime_on, caplog, unused_tcp_port):
    stop = asyncio.Event()
    with caplog.at_level(logging.INFO):
        serving = asyncio.create_task(serve(runtime_on(unused_tcp_port), stop))
        url = await until(lambda: re.search(r"http://\S+", caplog.text))
        async with aiohttp.ClientSession(url[0]) as http:
            await links["boiler"].polled()
            yield Running(http, links)
        stop.set()
        await serving


async def test_metrics_show_each_loop_with_parallel_gains(running):
    running.boiler.overrides = {"FIC.pv": 7.0, "FIC.mode": 0}
    await running.boiler.polled()
    assert await running.metrics("FIC") == pytest.approx(
        {
            "autotuner_loop_readable": 1,
            "autotuner_loop_pv": 7,
            "autotuner_loop_sp": 100,
            "autotuner_loop_op": 40,
            "autotuner_loop_automatic": 0,
            "autotuner_loop_kp": -2,
            "autotuner_loop_ki_per_second": -2 / 120,
            "autotuner_loop_kd_seconds": -120,
        }
    )
    assert (await running.metrics("TIC"))["autotuner_loop_automatic"] == 1
    assert await running.metrics("boiler") == {"autotuner_link_up": 1}
    assert await running.metrics("version") == {"autotuner_build_info": 1}
    assert {len(tags) for tags in running.boiler.reads} == {2 * len(VALUES)}


async def test_a_bad_tag_removes_only_its_own_loop(running, caplog):
    running.boiler.overrides = {"TIC.pv": None}
    await running.boiler.polled()
    assert await running.metrics("TIC") == {"autotuner_loop_readable": 0}
    assert (await running.metrics("FIC"))["autotuner_loop_pv"] == 99
    assert caplog.text.count("TIC cannot be read. The pv tag") == 1


async def test_settings_that_stand_for_no_gains_leave_the_rest(running):
    running.boiler.overrides = {"TIC.gain": 0}
    await running.boiler.polled()
    metrics = await running.metrics("TIC")
    assert metrics["autotuner_loop_pv"] == 99
    assert "autotuner_loop_kp" not in metrics


async def test_an_outage_leaves_no_stale_values_and_is_logged_once(running, caplog):
    running.boiler.error = ConnectionError("No answer.")
    await running.boiler.polled()
    assert await running.metrics("boiler") == {"autotuner_link_up": 0}
    assert await running.metrics("TIC") == {"autotuner_loop_readable": 0}
    states = {"boiler": {"up": False, "error": "No answer."}, "tank": {"up": True, "error": None}}
    assert await running.health() == (200, {"status": "ok", "links": states})
    running.boiler.error = None
    await running.boiler.polled()
    assert (await running.metrics("TIC"))["autotuner_loop_pv"] == 99
    assert caplog.messages == ["The link to boiler is down. No answer.", "The link to boiler is up"]


async def test_a_hung_server_delays_neither_the_others_nor_shutdown(running):
    running.boiler.hangs = True
    running.tank.overrides = {"LIC.pv": 3.0}
    await running.tank.polled()
    assert (await running.metrics("LIC"))["autotuner_loop_pv"] == 3


async def test_a_dead_monitor_fails_the_health_check(running, caplog):
    running.boiler.error = RuntimeError("a defect")
    await until(lambda: "has stopped" in caplog.text)
    status, body = await running.health()
    assert (status, body["status"]) == (503, "failed")
    assert await running.metrics("TIC") == {"autotuner_loop_readable": 0}
    await running.tank.polled()


async def test_a_port_in_use_is_reported_before_any_plc_is_read(links, runtime_on):
    with contextlib.closing(socket.create_server(("127.0.0.1", 0))) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(OSError, match=f"127.0.0.1:{port}: the port is in use"):
            await serve(runtime_on(port), asyncio.Event())
    assert links["boiler"].reads == []
