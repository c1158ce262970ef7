"""Probation through `Autotuner`, in virtual time. The plant turns steep only after the write."""

import asyncio

import aiohttp
import pytest

from gateway.config import HttpConfig
from gateway.runtime.identity import identity_of
from gateway.service.metrics import ServiceCollector
from gateway.store.retention import prune
from gateway.web.server import build_app, listening
from tests.gateway.cli.in_process import invoke
from tests.support.library import now
from tests.support.on_probation import SplitRange, serving
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual

DAY = 86400.0
SLOW_TUNING = {"method": "lambda", "closed_loop_time": 32}


def scraped(tuner, **labels):
    return {
        sample.name.removeprefix("autotuner_loop_"): sample.value
        for family in ServiceCollector(tuner.service).collect()
        for sample in family.samples
        if sample.labels == {"loop": "L"} | labels
    }


def after_a_write(works, story):
    """Tune, and serve at once: the daemon has no record of the old gains."""

    async def main():
        async with works.tuner() as tuner:
            await works.write(tuner)
            async with serving(tuner):
                await story(tuner)

    run_virtual(main())


def printed(*arguments):
    return " ".join(invoke(*arguments).stdout.split())


async def loop_page(works):
    async with (
        works.tuner() as tuner,
        listening(build_app(tuner.service), HttpConfig(listen="127.0.0.1:0")) as url,
        aiohttp.ClientSession(url) as http,
    ):
        return await (await http.get("/loops/L")).text()


def test_gains_that_cycle_at_a_new_load_are_rolled_back_within_20_cycles(tmp_path):
    works = SplitRange(tmp_path)

    async def story(tuner):
        await asyncio.sleep(20 * works.period)
        assert (await works.probation(tuner))["state"] == "watching"
        assert scraped(tuner)["on_probation"] == 1
        works.to_steep_duty()
        await works.until_old_gains(cycles=20)
        await asyncio.sleep(30 * works.period)

        undoing, write = await tuner.history("L")
        assert (undoing["kind"], undoing["requested_by"]) == ("rollback", "probation")
        assert (undoing["outcome"], undoing["source"]) == ("written", write["run"])
        probation = write["probation"]
        assert (probation["state"], probation["trouble_stopped"]) == ("rolled_back", True)
        assert probation["fault"]["code"] == "new_gains_cycle"
        assert probation["before"] is None
        values = scraped(tuner)
        assert values["probation_rollback_timestamp_seconds"] == pytest.approx(
            now() - 30 * works.period, abs=works.period
        )
        assert (values["probation_trouble_stopped"], values["needs_attention"]) == (1, 0)

    after_a_write(works, story)
    assert "The trouble has stopped." in printed("status", works.path)
    assert "make the loop cycle" in printed("history", works.path)
    page = asyncio.run(loop_page(works))
    assert "make the loop cycle" in page
    assert "The trouble has stopped." in page
    assert "The daemon has no record of them." in page


def test_an_equal_percentage_valve_at_high_load(tmp_path):
    valve = {"split_range": None, "equal_percentage": 50, "gain": 1.1}
    works = SplitRange(tmp_path, process=valve)

    async def story(_):
        works.loop.set("Load", -50)  # OP goes to about 72, where the slope is five times as steep
        await works.until_old_gains(cycles=20)

    after_a_write(works, story)


def test_gains_that_are_far_too_slow_are_rolled_back(tmp_path):
    works = SplitRange(tmp_path, pace=1, process={"split_range": None}, tuning=SLOW_TUNING)
    works.loop.set_gains(2.0, 6.0, 0.0)
    works.old_gains = works.gains

    async def story(tuner):
        for load in (10, 0) * 6:
            works.loop.set("Load", load)
            await asyncio.sleep(160)
        probation = await works.probation(tuner)
        assert (works.gains, probation["trouble_stopped"]) == (works.old_gains, True)
        assert probation["fault"]["code"] == "new_gains_worse"

    after_a_write(works, story)


def test_a_write_by_another_process_is_watched_across_restarts(tmp_path):
    works = SplitRange(tmp_path)

    async def main():
        async with works.tuner() as daemon, serving(daemon):
            await asyncio.sleep(300)
            async with works.tuner() as command:
                await works.write(command)
            await asyncio.sleep(100)
        works.clock_ahead = 6 * DAY
        async with works.tuner() as daemon, serving(daemon):
            works.to_steep_duty()
            await works.until_old_gains(cycles=20)
        async with works.tuner() as daemon, serving(daemon):
            await asyncio.sleep(30 * works.period)
            return await works.probation(daemon)

    probation = run_virtual(main())
    assert probation["trouble_stopped"]
    assert probation["before"]["watched"] == pytest.approx(300, abs=5)
    assert probation["after"]["error"] > 10 * probation["before"]["error"]


@pytest.mark.parametrize("ending", ["rollback", "dismiss"])
def test_without_write_auto_a_person_is_called(tmp_path, ending):
    works = SplitRange(tmp_path, write="approve")

    async def story(tuner):
        new_gains = works.gains
        works.to_steep_duty()
        await asyncio.sleep(25 * works.period)
        (status,) = await tuner.status()
        assert (status["state"], works.gains) == ("needs_attention", new_gains)
        assert "autotuner rollback L" in status["detail"]
        assert scraped(tuner)["probation_failed"] == 1

        await getattr(tuner, ending)("L")
        await asyncio.sleep(30 * works.period)
        (status,) = await tuner.status()
        found = works.gains, status["probation"]["state"], status["probation"]["trouble_stopped"]
        if ending == "rollback":
            assert found == (works.old_gains, "rolled_back", True)
        else:
            assert found == (new_gains, "dismissed", None)
        assert (status["state"], scraped(tuner)["probation_failed"]) == ("idle", 0)

    after_a_write(works, story)


def test_two_unproven_writes_are_both_rolled_back(tmp_path):
    works = SplitRange(tmp_path, write="approve", tuning={"method": "simc", "closed_loop_time": 7})

    async def story(tuner):
        works.configure(tuning={"method": "simc", "closed_loop_time": 4.5})
        await asyncio.sleep(60)
        await works.write(tuner)
        works.to_steep_duty()
        await works.until_old_gains()
        await asyncio.sleep(60)
        states = [run["probation"]["state"] for run in await tuner.history("L", limit=2)]
        assert states == ["rolled_back", "rolled_back"]

    after_a_write(works, story)


def test_probation_0_is_off(tmp_path):
    works = SplitRange(tmp_path, probation=0)

    async def story(tuner):
        works.to_steep_duty()
        await asyncio.sleep(25 * works.period)
        assert await works.probation(tuner) is None
        assert works.gains != works.old_gains

    after_a_write(works, story)


def test_a_pass_stores_what_was_measured_before_and_after(tmp_path):
    works = SplitRange(tmp_path, probation=1000)
    loop = works.loop

    async def a_shift():
        """The plant's own mean error over 800 s with two loads, and then 200 s in manual."""
        errors = []
        for load in (8, 0):
            loop.set("Load", load)
            for _ in range(400):
                await asyncio.sleep(1)
                errors.append(abs(loop.get("PV") - loop.sp))
        loop.set_mode("manual")
        await asyncio.sleep(200)
        loop.set_mode("auto")
        return sum(errors) / len(errors)

    async def main():
        async with works.tuner() as tuner, serving(tuner):
            before = await a_shift()
            await works.write(tuner)
            after = await a_shift()
            await asyncio.sleep(10)
            probation = await works.probation(tuner)
            assert scraped(tuner, gains="new")["probation_error"] == probation["after"]["error"]
            works.to_steep_duty()
            await asyncio.sleep(25 * works.period)
            assert works.gains != works.old_gains  # it is over
        return before, after, probation

    before, after, probation = run_virtual(main())
    assert probation["state"] == "passed"
    for side, error in (("before", before), ("after", after)):
        assert probation[side]["error"] == pytest.approx(error, rel=0.05)
        assert probation[side]["automatic_share"] == pytest.approx(0.8, abs=0.01)
    assert probation["after"]["op_travel"] > 1.5 * probation["before"]["op_travel"]
    assert "OP travel/s" in printed("history", works.path, probation["run"])


def test_gains_that_someone_else_has_set_are_left_alone(tmp_path):
    works = SplitRange(tmp_path)

    async def story(tuner):
        await asyncio.sleep(60)
        works.loop.set("Gain", 1.1 * works.loop.get("Gain"))
        writes = len(works.plant.writes)
        works.to_steep_duty()
        await asyncio.sleep(25 * works.period)
        assert (await works.probation(tuner))["state"] == "overridden"
        assert len(works.plant.writes) == writes

    after_a_write(works, story)


def test_a_rollback_waits_for_the_permissive(tmp_path):
    works = SplitRange(tmp_path)
    works.configure(tags=loop_config()["tags"] | {"permissive": "nsu=urn:plant;s=L.Permissive"})

    async def story(tuner):
        works.loop.set("Permissive", False)
        writes = len(works.plant.writes)
        works.to_steep_duty()
        await asyncio.sleep(20 * works.period)
        assert (await tuner.status())[0]["probation"]["obstacle"]
        assert len(works.plant.writes) == writes
        works.loop.set("Permissive", True)
        await works.until_old_gains()

    after_a_write(works, story)


def test_a_rollback_that_the_plc_refuses_calls_a_person(tmp_path):
    works = SplitRange(tmp_path)

    async def story(tuner):
        works.loop.faults.read_only.add("Gain")
        works.to_steep_duty()
        await asyncio.sleep(25 * works.period)
        (status,) = await tuner.status()
        assert status["probation"]["state"] == "failed"
        assert "The rollback has failed" in status["probation"]["obstacle"]
        works.loop.faults.read_only.clear()
        await works.until_old_gains()

    after_a_write(works, story)


def test_a_rollback_waits_while_the_operator_has_the_loop(tmp_path):
    works = SplitRange(tmp_path, write="approve")

    async def story(tuner):
        works.to_steep_duty()
        await asyncio.sleep(20 * works.period)
        works.loop.set_mode("manual")
        writes = len(works.plant.writes)
        works.configure(write="auto")
        await asyncio.sleep(10 * works.period)
        assert "back in automatic" in (await tuner.status())[0]["detail"]
        assert len(works.plant.writes) == writes
        works.loop.set_mode("auto")
        await works.until_old_gains(cycles=3)

    after_a_write(works, story)


def test_trouble_that_outlasts_the_rollback_is_reported(tmp_path):
    works = SplitRange(tmp_path)

    async def story(tuner):
        works.to_steep_duty()
        await works.until_old_gains()
        load = works.loop.get("Load")
        for half in range(80):
            works.loop.set("Load", load + 90 * (-1) ** half)
            await asyncio.sleep(works.period)
        assert (await works.probation(tuner))["trouble_stopped"] is False

    after_a_write(works, story)


def test_gains_that_failed_outlast_retention_and_are_not_written_again(tmp_path):
    works = SplitRange(tmp_path)

    async def story(tuner):
        works.to_steep_duty()
        await works.until_old_gains()
        await asyncio.sleep(60)
        _, write = await tuner.history("L")
        config, store = tuner.runtime.config, tuner.runtime.store
        prune(store.database, config.retention, now() + 5000 * DAY)
        assert store.probations.failed(identity_of(config, "L")) == [write["run"]]
        assert store.runs.get(write["run"]).record["after"] == write["after"]
        assert store.runs.last_write("L") is None
        works.loop.set("Load", 0)
        await asyncio.sleep(600)
        (again,) = await tuner.tune(["L"])
        assert again["outcome"] != "written"
        assert works.gains == works.old_gains

    after_a_write(works, story)
