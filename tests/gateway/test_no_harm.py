"""Promise 10, through the library: beat the old gains, remember other duties, and do not leap."""

import asyncio

import pytest
import yaml

from gateway import Autotuner
from simulators import MemoryLink, Plant, PlantSpec
from tests.benchmarks.loop_kinds import draw
from tests.benchmarks.single_loops import run, run_case
from tests.support.library import SERVER, now
from tests.support.rig import BLOCK, PROCESS, loop_config
from tests.support.truth import gains_of, true_ms
from tests.support.virtual import run_virtual

SIMC = {"gain": 1.0, "integral": 20}  # for PROCESS


class OneLoop:
    def __init__(self, folder, gains, process=PROCESS, **keys):
        spec = {"process": process, "block": BLOCK, "gains": gains}
        self.plant = Plant(PlantSpec.model_validate({"loops": {"L": spec}}))
        self.loop = self.plant.loops["L"]
        self.path = folder / "plant.yaml"
        config = {"servers": {"plant": SERVER}, "loops": {"L": loop_config(**keys)}}
        self.path.write_text(yaml.safe_dump(config))

    def play(self, story):
        async def main():
            link = MemoryLink(self.plant)
            async with Autotuner(self.path, connect=lambda _: link, now=now, in_process=True) as it:
                return await story(it)

        return run_virtual(main())

    def tune(self):
        return self.play(tuned)


async def tuned(tuner):
    await asyncio.sleep(300)
    return (await tuner.tune(["L"]))[0]


def codes(messages):
    return [each["code"] for each in messages]


@pytest.mark.parametrize(
    ("kind", "seed", "outcomes"),
    [
        ("ph", 2, {"proposed"}),
        ("split_range", 2, {"written", "unchanged"}),
        ("equal_percentage", 2, {"written", "unchanged"}),
        ("tight_and_noisy", 1, {"written", "unchanged"}),
        ("drum_level", 2, {"written"}),
        ("drum_level", 804, {"written"}),
    ],
)
def test_a_sample_of_the_benchmark(kind, seed, outcomes):
    trial = run(kind, seed)
    assert trial.verdict == "OK", str(trial)
    assert trial.record["outcome"] in outcomes


def test_a_level_behind_a_curved_valve_gets_gains_for_all_its_duties():
    trial = run("curved_level", 21)
    assert codes(trial.record["findings"]) == ["nonlinear"]
    assert max(trial.judgement.ratios.values()) < 0.5


@pytest.mark.parametrize("seed", [22, 30, 1016, 1060])
def test_gains_only_double_while_a_wandering_load_may_hide_a_curve(seed):
    trial = run("wandering_curve", seed)
    assert trial.verdict == "OK", str(trial)
    before, after = (trial.record[each]["gain"] for each in ("before", "after"))
    assert before < after <= 2 * before < trial.record["remainder"]["after"]["gain"]
    assert any("rule out a curve" in each for each in trial.record["warnings"])


def test_gains_only_double_after_a_step_too_small_to_show_a_curve():
    case = draw("equal_percentage", 2)
    case.test["step"] = 1.2
    record = run_case(case).record
    assert (record["outcome"], record["findings"]) == ("written", [])
    assert record["after"]["gain"] <= 2 * record["before"]["gain"]
    assert record["remainder"]


def test_slight_friction_does_not_make_a_smooth_curve_end_at_a_knee():
    case = draw("equal_percentage", 11)
    case.process["stiction"] = {"band": 0.6, "jump": 0.3}
    assert "Harm" not in run_case(case).judgement.faults


def test_margins_are_not_bought_unattended_with_much_error_at_another_duty():
    case = draw("equal_percentage", 4)
    case.process["report_band"] = 0.09 * case.response
    record = run_case(case).record
    assert record["comparison"]["error_ratio"] < 1.15
    assert (record["outcome"], codes(record["holds"])) == ("proposed", ["safer_but_slower"])


def test_gains_that_were_just_written_are_left_alone(tmp_path):
    site = OneLoop(tmp_path, {"gain": 0.3, "integral": 20})

    async def twice(tuner):
        return await tuned(tuner), gains_of(site.loop), await tuned(tuner)

    first, written, second = site.play(twice)
    assert (first["outcome"], second["outcome"]) == ("written", "unchanged")
    assert first["comparison"]["error_ratio"] < 0.4
    assert second["comparison"]["old"]["passes_gate"]
    assert gains_of(site.loop) == written


@pytest.mark.parametrize(("compare", "outcome"), [(True, "proposed"), (False, "written")])
def test_a_named_method_that_is_worse_waits_for_a_person(tmp_path, compare, outcome):
    keys = {"tuning": {"method": "lambda"}, "safeguards": {"compare": compare}}
    record = OneLoop(tmp_path, SIMC, **keys).tune()
    assert record["outcome"] == outcome
    assert codes(record["holds"]) == (["worse_than_old"] if compare else [])


def test_runs_do_not_creep_past_five_times_until_a_person_approves(tmp_path):
    site = OneLoop(tmp_path, {"gain": 0.05, "integral": 20})

    async def story(tuner):
        first, second = await tuned(tuner), await tuned(tuner)
        unattended = site.loop.get("Gain")
        await asyncio.sleep(300)
        return first, second, unattended, await tuner.approve("L")

    first, second, unattended, approved = site.play(story)
    assert first["outcome"] == "written"
    assert first["remainder"]["after"]["gain"] > 0.8
    assert (second["outcome"], codes(second["holds"])) == ("proposed", ["big_leap"])
    assert 0.2 < unattended <= 5.2 * 0.05
    assert approved["outcome"] == "written"
    assert site.loop.get("Gain") > 0.8


def test_the_rest_of_a_leap_can_be_approved(tmp_path):
    site = OneLoop(tmp_path, {"gain": 0.05, "integral": 20})

    async def story(tuner):
        first = await tuned(tuner)
        await asyncio.sleep(300)
        return first, await tuner.approve("L")

    first, approved = site.play(story)
    assert approved["before"] == pytest.approx(first["after"])
    assert approved["after"] == pytest.approx(first["remainder"]["after"])


def test_a_small_part_of_a_far_leap_does_not_lose_integral_action(tmp_path):
    """Made calmer with their damping kept, the new gains would integrate less than the old."""
    site = OneLoop(tmp_path, {"gain": 0.01, "integral": 20})
    record = site.tune()
    assert record["outcome"] == "written"
    assert site.loop.get("Gain") / site.loop.get("Ti") > 4 * 0.01 / 20
    assert site.loop.get("Gain") <= 5 * 0.01


def test_max_change_replaces_the_default_leap(tmp_path):
    site = OneLoop(tmp_path, {"gain": 0.05, "integral": 20}, max_change=100)
    assert site.tune()["remainder"] is None
    assert site.loop.get("Gain") > 0.8


@pytest.mark.parametrize(("memory", "remembers"), [("365d", True), (0, False)])
def test_a_retune_at_low_load_holds_at_the_high_load_of_an_earlier_test(
    tmp_path, memory, remembers
):
    """Each test sees a straight line: the gain is 2 below an OP of 35, and 6 above."""
    process = PROCESS | {"split_range": {"at": 35, "ratio": 3}}
    keys = {"safeguards": {"memory": memory}, "max_change": 100, "limits": {"pv": [1, 99]}}
    site = OneLoop(tmp_path, {"gain": 0.1, "integral": 20}, process, **keys)

    async def story(tuner):
        first = await tuned(tuner)
        site.loop.set("Load", 55)
        await asyncio.sleep(900)
        return first, await tuned(tuner)

    first, second = site.play(story)
    assert second["operating_point"]["op"] < 30 < first["operating_point"]["op"]
    assert second["remembered"] == ([first["run"]] if remembers else [])
    assert ("nonlinear" in codes(second["findings"])) == remembers
    gain, ti, td = gains_of(site.loop)
    assert (true_ms(site.loop, (3 * gain, ti, td)) <= 2) == remembers
