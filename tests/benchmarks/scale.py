"""CPU and memory of watching many loops, beside a bare asyncua client. Needs Linux.

python -m tests.benchmarks.scale cpu [LOOPS]
python -m tests.benchmarks.scale memory [LOOPS]
python -m tests.benchmarks.scale memory,cpu [LOOPS]    starts the server only once
"""

import asyncio
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from asyncua import Client, ua

from gateway import Autotuner
from gateway.cli.run import short_collections
from gateway.service.health import ASSESSMENTS_A_WINDOW, Health
from gateway.service.history import MOST_POINTS
from gateway.service.monitor import Monitor
from tests.support.processes import simulated
from tests.support.rig import BLOCK, MEMBERS, loop_config
from tuning_core import Model, Process

POLLS = 5  # one of which reads the gains too
UNDER_TEST = 10
QUICK_PERIOD = 0.1
QUICK = {"gain": 2, "lags": [0.6], "delay": 0.2, "noise": 0.02}
SLOW = {"gain": 2, "lags": [20], "delay": 5, "noise": 0.05}


def fill(health):
    """A full window of a cycling loop with a model, which is the dearest to assess."""
    seconds = np.arange(MOST_POINTS)
    wave = np.sin(seconds / 9) + np.random.default_rng(1).normal(0, 0.1, MOST_POINTS)
    for watch in health._watches.values():
        history, ring = watch.history, watch.history._ring
        ring["time"], ring["automatic"], ring["sp"] = 10 * seconds, 255, 50
        ring["pv"], ring["op"] = 50 + wave, 50 - wave
        history._written = MOST_POINTS
        history._origin = asyncio.get_running_loop().time() - MOST_POINTS
        watch.model_watch.latest = Process(Model(2, [20], delay=5))


async def cpu_a_poll(poll):
    """Seconds of CPU for each poll, and the seconds that each takes."""
    used = took = 0.0
    for _ in range(POLLS):
        began, start = time.monotonic(), time.process_time()
        await poll()
        took += time.monotonic() - began
        await asyncio.sleep(began + 1 - time.monotonic())
        used += time.process_time() - start
    return used / POLLS, took / POLLS


async def cpu(tuner):
    runtime, config = tuner.runtime, tuner.runtime.config
    async with Client(config.servers["plant"].url, timeout=20, watchdog_intervall=60) as client:
        index = await client.get_namespace_index("urn:plant")
        names = [f"{name}.{member}" for name in config.loops for member in MEMBERS.values()]
        nodes = [client.get_node(ua.NodeId(name, index)) for name in names]
        bare, _ = await cpu_a_poll(lambda: client.read_values(nodes))
    async with tuner:
        health = Health(runtime)
        link = runtime.connect(config.servers["plant"])
        monitor = Monitor("plant", link, config.loops, health.record)
        await monitor.poll()
        fill(health)
        polling, took = await cpu_a_poll(monitor.poll)
        assert len(monitor.states) == len(config.loops), monitor.link_error
        start, some = time.process_time(), list(health._watches.values())[:100]
        for watch in some:
            health._assess(watch, None)
        each = (time.process_time() - start) / len(some)
        assert all(report.oscillating for report in health.reports.values())
    assessing = each * len(config.loops) * ASSESSMENTS_A_WINDOW / MOST_POINTS
    print(
        f"{len(config.loops)} loops, ms of CPU a second: bare client {1e3 * bare:.1f}, "
        f"polling {1e3 * polling:.1f}, assessing {1e3 * assessing:.1f} ({1e3 * each:.1f} each); "
        f"ratio {(polling + assessing) / bare:.2f}; a poll takes {took:.2f} s"
    )


def children():
    return set(Path(f"/proc/self/task/{os.getpid()}/children").read_text().split())


def peak_megabytes(process):
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


async def stalls_until_done(tests, seconds):
    """The CPU time between each two turns of a task that is always due. No server adds to it."""
    stalls, until = [], time.monotonic() + seconds
    while time.monotonic() < until and not all(test.done() for test in tests):
        before = time.thread_time()
        await asyncio.sleep(0.002)
        stalls.append(time.thread_time() - before)
    return stalls


def sample_gaps(run):
    trend = run.view.trend()
    return np.diff(trend.time[np.isfinite(trend.pv)])


async def memory(tuner):
    runtime, config = tuner.runtime, tuner.runtime.config
    server = children()
    async with tuner:
        runtime.compute.warm_up()
        service = tuner.service
        running = asyncio.ensure_future(tuner.serve())
        while len(service.health._watches) < len(config.loops):  # noqa: ASYNC110 - no event tells
            await asyncio.sleep(0.2)
        fill(service.health)
        runs = [runtime.new_run(name, "benchmark") for name in list(config.loops)[:UNDER_TEST]]
        tests = [asyncio.ensure_future(runtime.execute(run)) for run in runs]
        stalls = await stalls_until_done(tests, 25)
        sizes = [peak_megabytes(each) for each in ["self", *sorted(children() - server)]]
        print(f"peak MB, gateway first: {[round(size) for size in sizes]}, in all {sum(sizes):.0f}")
        gaps = 1e3 * np.concatenate([sample_gaps(run) for run in runs])
        print(
            f"ms between samples, for {1e3 * QUICK_PERIOD:.0f}: median {np.median(gaps):.0f}, "
            f"99 % {np.percentile(gaps, 99):.0f}, most {gaps.max():.0f}; "
            f"the event loop was busy for {1e3 * max(stalls):.0f} ms on end at most"
        )
        print("under way:", [run.view.phase for run in runtime.queue.active])
        print("ended:", [(t.result().outcome, *t.result().reasons) for t in tests if t.done()])
        tuner.stop("the end of the benchmark")
        await asyncio.gather(running, *tests)


def main(what="cpu", count="1000"):
    plant, loops = {}, {}
    for number in range(int(count)):
        quick = "memory" in what and number < UNDER_TEST
        name, scan = f"L{number}", {"scan": 0.05 if quick else 5}
        gains = {"gain": 0.1, "integral": 2 if quick else 30}
        plant[name] = {"process": QUICK if quick else SLOW, "block": BLOCK | scan, "gains": gains}
        loops[name] = loop_config(name, scan, {"sample_period": QUICK_PERIOD if quick else 5})
    with tempfile.TemporaryDirectory() as folder, simulated(Path(folder), plant) as url:
        server = {"url": url, "security": "none", "max_tests": UNDER_TEST}
        path = Path(folder) / "config.yaml"
        keys = json.loads(json.dumps({"servers": {"plant": server}, "loops": loops}))  # no aliases
        path.write_text(yaml.safe_dump(keys))
        for part in what.split(","):
            tuner = Autotuner(path)
            with short_collections():
                asyncio.run({"cpu": cpu, "memory": memory}[part](tuner))


if __name__ == "__main__":
    # Else the worker would import this module and asyncua, which the daemon's worker does not.
    __spec__ = __file__ = None
    main(*sys.argv[1:])
