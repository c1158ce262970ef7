"""The daemon on many loops: its CPU beside a bare asyncua client's, its memory, and how evenly
the tests that run meanwhile are sampled. Needs Linux.

python -m tests.benchmarks.scale [LOOPS [ROUNDS [SERVERS [VISITORS]]]]

Each round tests other loops, which have other noise. VISITORS is 0 for none, 1 for a scraper of
the metrics, or 2 for an open console as well.
"""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import aiohttp
import numpy as np

from gateway import Autotuner
from gateway.cli.garbage import rare_collections
from gateway.runtime.messages import Cause
from gateway.service.health import ASSESSMENTS_A_WINDOW
from gateway.service.history import MOST_POINTS
from gateway.web.server import build_app, listening
from tests.benchmarks.lean_servers import QUICK_SCAN, SLOW_SCAN, name_of_test
from tests.support.processes import free_port
from tests.support.rig import loop_config
from tuning_core import Model, Process

TESTS_A_SERVER = 2
SAMPLE_PERIOD = 0.1
WATCH_SECONDS = 5  # the gains are read once in that time
TEST_SECONDS = 15
VISITS = {"/metrics": 15, "/": 2}  # seconds between a scraper's requests, and an open console's


def fill(health):
    """A full window of a cycling loop with a model, which is the dearest to assess."""
    seconds, now = np.arange(MOST_POINTS), asyncio.get_running_loop().time()
    wave = np.sin(seconds / 9) + np.random.default_rng(1).normal(0, 0.1, MOST_POINTS)
    for place, watch in enumerate(health._watches.values()):
        history, ring = watch.history, watch.history._ring
        ring["time"], ring["automatic"], ring["sp"] = 10 * seconds, 255, 50
        ring["pv"], ring["op"] = 50 + wave, 50 - wave
        history._written = MOST_POINTS
        history._origin = watch.first_seen = now - MOST_POINTS
        watch.model_watch.latest = Process(Model(2, [20], delay=5))
        watch.due = now + MOST_POINTS / ASSESSMENTS_A_WINDOW * place / len(health._watches)
    # So that pages and metrics are as long as they will be.
    health._assess(watch, None)
    assert health.reports[watch.name].oscillating
    health.reports |= dict.fromkeys(health._watches, health.reports[watch.name])


async def bare_cpu(path):
    """Seconds for one read of every tag, in a process that holds nothing else."""
    command = [sys.executable, "-m", "tests.benchmarks.bare_client", path]
    process = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE)
    return float((await process.communicate())[0])


async def by_the_poll(health, work):
    """Seconds of CPU and of the clock for each poll of all loops meanwhile, and the result."""

    def polls():
        return np.mean([watch.history._written for watch in health._watches.values()])

    before, start, began = polls(), time.process_time(), time.monotonic()
    result = await work
    used, took, count = time.process_time() - start, time.monotonic() - began, polls() - before
    return used / count, took / count, result


async def visit(url, period):
    async with aiohttp.ClientSession(raise_for_status=True) as session:
        while True:
            await asyncio.sleep(period / 2)
            async with session.get(url) as response:
                async for _ in response.content.iter_any():
                    pass
            await asyncio.sleep(period / 2)


async def sample_gaps(runtime, names, visited):
    """In periods, over tests that run while each URL is asked for at its own period."""
    runs = [runtime.new_run(name, "benchmark") for name in names]
    async with asyncio.TaskGroup() as group:
        visits = [group.create_task(visit(*each)) for each in visited]
        tests = [group.create_task(runtime.execute(run)) for run in runs]
        await asyncio.sleep(TEST_SECONDS)
        trends = [run.view.trend() for run in runs]
        runtime.stop(runs, Cause.STOPPED(cause="the end of the round"))
        await asyncio.wait(tests)
        for each in visits:
            each.cancel()
    assert all(run.view.has_written and run.result.restored for run in runs), [
        run.result.reasons for run in runs
    ]
    gaps = [np.diff(trend.time[np.isfinite(trend.pv)]) for trend in trends]
    return np.concatenate(gaps) / SAMPLE_PERIOD


def children():
    return set(Path(f"/proc/self/task/{os.getpid()}/children").read_text().split())


def peak_megabytes(process):
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def show(title, row):
    print(
        "{}: ms of CPU a poll: bare {:.0f}, daemon {:.0f}, ratio {:.2f}; a poll every {:.2f} s, "
        "or {:.2f} s beside tests; "
        "samples within 1.5 periods {:.1f} %, 99 % within {:.2f}, all within {:.2f}".format(
            title, *row
        ),
        flush=True,
    )


async def measure(tuner, path, rounds, visitors):
    runtime, config, servers = tuner.runtime, tuner.runtime.config, children()
    collections = rare_collections(lambda: bool(runtime.queue.active))
    async with tuner, collections, listening(build_app(tuner.service), config.http) as url:
        runtime.compute.warm_up()
        visited = [(url + page, period) for page, period in VISITS.items()][:visitors]
        health, rows = tuner.service.health, []
        running = asyncio.ensure_future(tuner.serve())
        while len(health._watches) < len(config.loops):  # noqa: ASYNC110 - no event tells
            await asyncio.sleep(0.2)
        fill(health)
        for turn in range(rounds):
            bare = await bare_cpu(path)
            used, period, _ = await by_the_poll(health, asyncio.sleep(WATCH_SECONDS))
            names = [
                name_of_test(server, turn * TESTS_A_SERVER + number)
                for server in config.servers
                for number in range(TESTS_A_SERVER)
            ]
            _, beside_tests, gaps = await by_the_poll(health, sample_gaps(runtime, names, visited))
            timing = 100 * np.mean(gaps <= 1.5), np.percentile(gaps, 99), gaps.max()
            rows.append((1e3 * bare, 1e3 * used, used / bare, period, beside_tests, *timing))
            show(f"{len(gaps)} samples", rows[-1])
        show("Median", np.median(rows, axis=0))
        sizes = [peak_megabytes(each) for each in ["self", *sorted(children() - servers)]]
        print(f"peak MB, daemon first: {[round(size) for size in sizes]}, in all {sum(sizes):.0f}")
        tuner.stop("the end of the benchmark")
        await running


@contextmanager
def lean_servers(count, tests):
    command = [sys.executable, "-m", "tests.benchmarks.lean_servers", str(count), str(tests)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()
        finally:
            process.kill()


def config_for(urls, count, tests):
    servers, loops = {}, {}
    for server, url in enumerate(urls):
        servers[str(server)] = {"url": url, "security": "none"}
        for number in range(count // len(urls)):
            name, scan, period = f"Idle{server}_{number}", SLOW_SCAN, SLOW_SCAN
            if number < tests:
                name, scan, period = name_of_test(server, number), QUICK_SCAN, SAMPLE_PERIOD
            test = {"sample_period": period}
            loops[name] = loop_config(name, {"scan": scan}, test, server=str(server))
    return {"servers": servers, "loops": loops, "http": {"listen": f"127.0.0.1:{free_port()}"}}


def main(count=5000, rounds=5, servers=5, visitors=2):
    tests = rounds * TESTS_A_SERVER
    with tempfile.TemporaryDirectory() as folder, lean_servers(servers, tests) as urls:
        path = Path(folder) / "config.yaml"
        path.write_text(json.dumps(config_for(urls, count, tests), indent=1))
        asyncio.run(measure(Autotuner(path), path, rounds, visitors))


if __name__ == "__main__":
    # Else the worker would import this module and asyncua, which the daemon's worker does not.
    __spec__ = __file__ = None
    main(*map(int, sys.argv[1:]))
