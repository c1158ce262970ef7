"""What grows with the plant or its history must not hold up a test's sampling."""

import asyncio

from gateway.commissioning.result import RunResult
from gateway.runtime.messages import Cause
from gateway.service import daemon, monitor
from gateway.service.monitor import Monitor
from gateway.store import Store
from gateway.store.plans import Plans
from tests.support.site import POLL_PERIOD, Site
from tests.support.virtual import run_virtual

NIGHTLY = {"schedule": "0 2 * * *"}
START = "2027-06-01 01:30"


async def never(*_):
    """A `Compute` that keeps a run under way until its time-out."""
    await asyncio.Event().wait()


def test_each_loop_gets_its_own_readings_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "_LOOPS_AT_A_TIME", 2)
    site = Site(tmp_path, START, {name: {} for name in "ABC"})

    async def main():
        watching = Monitor("plant", site.link, site.config.loops)
        for setpoints in ({"A": 41, "B": 42, "C": 43}, {"A": 51, "B": 52, "C": 53}):
            for name, sp in setpoints.items():
                site.plant.loops[name].set_sp(sp)
            await watching.poll()  # the second reads only the signals
            assert {name: state.sp for name, state in watching.states.items()} == setpoints

    run_virtual(main())


def test_pruning_and_the_plans_of_queued_runs_rest_during_a_test(tmp_path, monkeypatch):
    site, chores = Site(tmp_path, START, dict.fromkeys("AB", NIGHTLY), max_tests=1), []
    monkeypatch.setattr(monitor, "POLL_PERIOD", POLL_PERIOD)
    monkeypatch.setattr(daemon, "prune", lambda *_: chores.append("prune"))
    monkeypatch.setattr(Plans, "save", lambda *_: chores.append("plan"))

    async def main():
        async with site.daemon() as service:
            service.runtime.compute = never
            await site.until("2027-06-01 02:01")
            chores.clear()
            await site.until("2027-06-01 02:31")
            assert (len(service.runtime.runs), chores) == (2, [])
            service.runtime.stop_all(Cause.STOPPED(cause="the test"))
            await site.until("2027-06-01 03:31")
            assert "prune" in chores

    run_virtual(main())


def test_the_look_for_open_runs_does_not_read_the_history(tmp_path):
    config, steps = Site(tmp_path, START, {"A": {}}).config, []
    with Store(tmp_path) as store, store.database.transaction() as connection:
        for number in range(200):
            result = RunResult("A", str(number), restored=number != 7)
            store.runs.begin(result, "A", config.loops["A"], config.servers["plant"])
            store.runs.finish(result)
        connection.set_progress_handler(lambda: steps.append(None), 1)
        assert [run.id for run in store.runs.open()] == ["7"]
        assert len(steps) < 200
