"""What the commands and the daemon really answer, over the life of one small plant."""

import asyncio
import csv
import json
from functools import partial
from unittest.mock import patch

import aiohttp
import yaml

from gateway.commissioning.result import RunResult
from gateway.config import load_config
from gateway.runtime.identity import identity_of
from gateway.service.health_report import HealthReport
from gateway.store import Store
from simulators import Plant, PlantSpec
from tests.gateway.cli.in_process import in_virtual_time, invoke, records
from tests.support.console import ODD, PASSWORDS, QUICK, console, console_config
from tests.support.rig import loop_config
from tuning_core import Gains, Model, compute_margins

WRITES, PROPOSES, ALSO_PROPOSES, REFUSES = "Writes", "TIC-101", ODD, "Missing"


def answers(folder):
    """Pairs of a source and its JSON, and the text of /metrics."""
    keys = json.loads(json.dumps(console_config(folder), default=str))
    keys["loops"][WRITES] = loop_config("C", {"scan": 0.02}, {"sample_period": 0.04})
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(keys))
    with in_virtual_time(lambda: Plant(PlantSpec(loops=dict.fromkeys("ABC", QUICK)))):
        printed = list(of_commands(path))
    served, metrics = asyncio.run(of_daemon(load_config(path)))
    return printed + served, metrics


def of_commands(path):
    yield "design", records("design", "--gain", 2, "--lag", 80, "--delay", 20)
    yield "design", records("design", "--gain", 2, "--pair", "8,0.3", "--delay", 2)
    yield "tune --all --plan", records("tune", path, "--all", "--plan")
    yield "tune", records("tune", path, WRITES, PROPOSES, ALSO_PROPOSES)
    yield "tune (refused)", records("tune", path, REFUSES, code=1)
    yield "tune --all", [dict.fromkeys(each) for each in records("tune", path, "--all", code=1)]
    yield "approve (refused)", records("approve", path, REFUSES, code=1)
    yield "status", records("status", path)

    trend = path.with_name("trend.csv")
    invoke("report", path, PROPOSES, "-o", trend)
    summary = path.with_name("summary.csv")
    invoke("report", path, "-o", summary)
    yield "report (summary CSV)", list(csv.DictReader(summary.read_text("utf-8-sig").splitlines()))
    yield "fit", records("fit", trend)
    yield "fit (refused)", records("fit", path.with_name("absent.csv"), code=2)

    config = load_config(path)
    with Store(config.state_dir) as store:  # as a killed process leaves it
        loop = config.loops[WRITES]
        identity = identity_of(config, WRITES)
        store.runs.begin(RunResult(WRITES, "1"), identity, loop, config.servers[loop.server])
    yield "recover", records("recover", path)
    yield "history", records("history", path)


async def of_daemon(config):
    served = []
    login = {"Authorization": f"Bearer {PASSWORDS['ada']}"}
    async with (
        console(config.state_dir, config) as site,
        aiohttp.ClientSession(site.url, headers=login) as http,
    ):
        runs = site.store.runs.latest()

        async def ask(method, route, loop=PROPOSES, **options):
            path = "/api/v1" + route.format(loop=loop, run=runs[loop].id)
            async with http.request(method, path, **options) as answer:
                refused = "" if answer.ok else " (refused)"
                served.append((f"{method} {route}{refused}", await answer.json()))

        get, post = partial(ask, "GET"), partial(ask, "POST")
        while not any(each.states for each in site.service.monitors.values()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        # A real report takes minutes to gather.
        model = Model(2, [1], delay=0.4)
        report = HealthReport(model=model, margins=compute_margins(model, Gains(0.1, 0.1)))
        with patch.object(site.service.health, "reports", {PROPOSES: report}):
            await get("/loops/{loop}")
        for route in ("/loops", "/loops/{loop}/trend", "/loops/{loop}/runs", "/runs/{run}"):
            await get(route)
        await post("/session", json={"name": "ada", "password": PASSWORDS["ada"]})
        await post("/loops/{loop}/rollback")
        await post("/loops/{loop}/rollback", WRITES)
        await post("/runs/{run}/approve", ALSO_PROPOSES)
        await post("/runs/{run}/reject")
        await post("/loops/{loop}/tune")
        await post("/loops/{loop}/abort")
        async with http.get("/healthz") as health, http.get("/metrics") as metrics:
            body = await health.json()
            served.append(("GET /healthz", body | {"links": list(body["links"].values())}))
            return served, await metrics.text()
