"""The scheduling rules, on the whole daemon in virtual time."""

import asyncio
from dataclasses import replace

import pytest

from gateway.runtime.campaign import tune_all
from gateway.runtime.messages import Cause, Notice
from gateway.service import monitor
from gateway.store import Store
from gateway.store.retention import prune
from tests.benchmarks.month import broken_rules, live_through
from tests.support.site import DAY, HOUR, POLL_PERIOD, Site, at
from tests.support.truth import true_ms
from tests.support.virtual import run_virtual

NIGHTLY = {"schedule": "0 2 * * *"}
START = "2027-06-01 00:00"


@pytest.fixture(autouse=True)
def slow_polling(monkeypatch):
    monkeypatch.setattr(monitor, "POLL_PERIOD", POLL_PERIOD)


def serve(site, *stretches):
    """Runs the daemon from the first time to the second, the third to the fourth, and so on."""

    async def main():
        for begin, end in zip(stretches[::2], stretches[1::2], strict=True):
            await site.until(f"2027-06-{begin}")
            async with site.daemon():
                await site.until(f"2027-06-{end}")

    run_virtual(main())


def test_a_retune_that_would_gain_little_leaves_the_gains_alone(tmp_path):
    site = Site(tmp_path, START, {"A": NIGHTLY})
    serve(site, "01 00:00", "02 12:00")
    first, second = site.runs()
    assert (first.outcome, second.outcome) == ("written", "unchanged")
    assert "left alone" in second.record["reasons"][0]
    assert sum(write.member == "Gain" for write in site.plant.writes) == 1
    assert true_ms(site.plant.loops["A"]) <= 2


def test_a_restart_repeats_nothing_and_spreads_out_what_was_missed(tmp_path):
    site = Site(tmp_path, START, dict.fromkeys("AB", NIGHTLY | {"write": "never"}))
    serve(site, "01 00:00", "01 02:20", "01 02:21", "01 12:00", "04 08:00", "04 14:00")
    assert site.starts("A") == ["01 02:00", "04 08:05"]
    assert site.starts("B") == ["01 02:00", "04 08:10"]
    assert all(loop.automatic for loop in site.plant.loops.values())


def test_a_loop_that_is_not_ready_is_tried_again_and_then_parked(tmp_path):
    site = Site(tmp_path, START, {"A": NIGHTLY}, {"A": {"start": {"mode": "manual"}}})
    serve(site, "01 00:00", "01 12:00", "01 12:01", "03 00:00")
    assert site.starts("A") == ["01 02:00", "01 02:30", "01 03:30"]
    assert site.service.scheduler.plans["A"].parked
    assert not site.plant.writes

    site.config = site.config_with({"A": NIGHTLY | {"write": "never"}})
    serve(site, "03 00:00", "03 00:05")
    assert not site.service.scheduler.plans["A"].parked


def test_a_reload_reschedules_and_ends_the_run_of_a_loop_that_is_gone(tmp_path):
    site = Site(tmp_path, START, {"A": NIGHTLY, "B": {}})

    async def main():
        async with site.daemon() as service:
            await site.until("2027-06-01 02:20")
            service.runtime.reconfigure(
                site.config_with({"B": {"schedule": "0 9 * * *", "write": "never"}})
            )
            await site.until("2027-06-01 15:00")
            assert service.status()["B"]["next_run"].startswith("2027-06-02T07:00")

    run_virtual(main())
    assert [(run.loop, run.outcome) for run in site.runs()] == [("A", "aborted"), ("B", "proposed")]
    assert site.plant.loops["A"].automatic


def test_a_run_that_still_waits_for_its_turn_obeys_a_reload(tmp_path):
    site = Site(tmp_path, START, dict.fromkeys("ABC", NIGHTLY), max_tests=1)

    async def main():
        async with site.daemon() as service:
            await site.until("2027-06-01 02:01")
            service.runtime.reconfigure(
                site.config_with({"A": NIGHTLY, "C": NIGHTLY | {"write": "never"}})
            )
            service.runtime.queue.active[0].abort(Cause.ABORTED_BY_USER(user="ann"))
            await site.until("2027-06-01 02:02")

    run_virtual(main())
    began = [(run.loop, run.loop_config.write) for run in site.runs()]
    assert began == [("A", "auto"), ("C", "never")]


@pytest.mark.parametrize(
    ("finding", "cause"),
    [({"drifted": True}, "drift"), ({"poor": True}, "poor health"), ({"stiction": True}, None)],
)
def test_health_triggers_a_retune_in_the_window_but_stiction_forbids_one(tmp_path, finding, cause):
    retune = {"on_drift": True, "on_poor_health": "2h"}
    site = Site(tmp_path, START, {"A": {"retune": retune, "windows": "10:00-20:00"}})

    async def main():
        async with site.daemon() as service:
            await asyncio.sleep(9 * HOUR)
            report = replace(service.health.reports["A"], **{"poor": bool(not cause)} | finding)
            service.scheduler._health = type("Health", (), {"reports": {"A": report}})
            await asyncio.sleep(14 * HOUR)

    run_virtual(main())
    assert [run.requested_by for run in site.runs()] == [cause] * bool(cause)
    assert all(run.started >= at("2027-06-01 10:00") for run in site.runs())
    assert (site.service.scheduler.plans["A"].note == Notice.STICTION()) == (not cause)


def test_a_campaign_keeps_the_rules_and_can_be_resumed(tmp_path):
    never = {"write": "never"}
    loops = {"Outer": never | {"inner_loops": "Inner"}, "Inner": never | {"windows": "03:00-23:00"}}
    site = Site(tmp_path, START, loops)

    async def campaign(stop_after):
        async with site.runtime() as runtime:
            stop = runtime.stopping
            await tune_all(runtime, list(loops), "me", False, lambda _: stop_after and stop.set())

    run_virtual(campaign(stop_after=True))
    assert (site.starts("Inner"), site.starts("Outer")) == (["01 03:00"], [])
    run_virtual(campaign(stop_after=False))
    assert [(run.loop, run.outcome) for run in site.runs()] == [
        ("Inner", "proposed"),
        ("Outer", "proposed"),
    ]


def test_retention_keeps_what_a_rollback_needs(tmp_path):
    site = Site(tmp_path, START, {"A": NIGHTLY})
    serve(site, "01 00:00", "03 12:00")
    written, _, latest = site.runs()
    with Store(tmp_path) as store:
        prune(store.database, site.config.retention, at(START) + 1000 * DAY)
        assert [run.id for run in store.runs.history()] == [latest.id, written.id]
        assert store.runs.last_write("A").id == written.id
        assert all(store.runs.details(written.id))
        assert sum(store.runs.counts().values()) == 3


def test_three_days_with_a_restart_and_a_clock_change_keep_every_rule(tmp_path):
    site, _ = live_through(tmp_path, "2027-10-29 12:00", days=3, loop_count=4)
    assert len(site.runs()) >= 5
    assert broken_rules(site) == []
