"""A filter, deadband or rate limit in the block is found, and no key is blamed for it."""

import pytest
import yaml

from gateway import Autotuner
from simulators.memory_link import Reading
from tests.support.library import SERVER, now
from tests.support.rig import PROCESS, Rig, loop_config
from tests.support.truth import true_ms
from tests.support.virtual import run_virtual

QUIET = PROCESS | {"noise": 0.02}
SLUGGISH = {"gains": {"gain": 0.4, "integral": 20}}
UNDECLARED = {"pv_filter": 0, "deadband": 0, "rate_limit": 0}


def findings_of(result):
    return {each.code: each.figures for each in result.findings}


@pytest.mark.parametrize(
    ("key", "code", "size"),
    [
        ("pv_filter", "pv_filter", 5),
        ("deadband", "deadband", 0.5),
        ("rate_limit", "op_rate_limit", 0.3),
    ],
)
def test_an_undeclared_one_is_measured_and_the_loop_is_tuned(key, code, size):
    rig = Rig(QUIET, {key: size}, SLUGGISH, UNDECLARED, test={"kind": "setpoint_step"})
    result = rig.tune()
    assert result.outcome == "written", result.reasons + result.warnings
    assert findings_of(result) == {code: {key: pytest.approx(size, rel=0.15)}}
    assert result.recommendation.verdict.margins.ms == pytest.approx(true_ms(rig.loop), abs=0.1)


def test_declared_ones_are_no_news():
    rig = Rig(QUIET, {"pv_filter": 4, "deadband": 0.3}, SLUGGISH)
    result = rig.tune()
    assert (result.outcome, result.findings) == ("written", [])


def test_a_declared_filter_that_the_pv_tag_is_behind_does_not_count_twice():
    result = Rig(QUIET, {}, SLUGGISH, {"pv_filter": 5}).tune()
    assert (result.outcome, findings_of(result)) == ("written", {"pv_filter": {"pv_filter": 0}})


@pytest.mark.parametrize("wrong", [{"time_unit": "min"}, {"basis": "percent_of_span"}])
def test_a_wrong_key_is_named_behind_a_filter_and_a_deadband(wrong):
    block = {"pv_filter": 4, "deadband": 0.4}
    rig = Rig(QUIET, block, SLUGGISH, UNDECLARED | wrong, pv_range=[0, 200])
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("refused", rig.found)
    assert result.reasons[0].figures["keys"].keys() == wrong.keys()


def hold_pv_tag(rig, threshold):
    """Only the gateway sees PV held."""
    honest, shown = rig.link.read, [0.0]

    def held(reading):
        if abs(reading.value - shown[0]) >= threshold:
            shown[0] = reading.value
        return Reading(shown[0], "Good")

    async def read(tags):
        pairs = zip(tags, await honest(tags), strict=True)
        return [held(each) if tag.endswith(".PV") else each for tag, each in pairs]

    rig.link.read = read


@pytest.mark.parametrize("block_sees_it", [True, False])
def test_a_pv_reported_by_exception_is_not_taken_for_minutes(block_sees_it):
    process = {"gain": 0.94, "lags": [55, 11], "delay": 13, "noise": 0.03}
    process["report_band"] = 0.4 if block_sees_it else 0
    plant = {"gains": {"gain": 0.5, "integral": 60}}
    rig = Rig(process, {"scan": 2}, plant, test={"sample_period": 2, "timeout": 9000})
    if not block_sees_it:
        hold_pv_tag(rig, 0.4)
    result = rig.tune()
    assert result.outcome == "written", result.reasons + result.warnings
    findings = findings_of(result)
    assert findings["reported_by_exception"]["threshold"] == pytest.approx(0.4, rel=0.1)
    assert not findings.keys() & {"pv_filter", "deadband", "op_rate_limit"}


def test_an_approval_goes_by_the_filter_that_its_test_found(tmp_path):
    rig, path = Rig(QUIET, {"pv_filter": 8}, SLUGGISH), tmp_path / "plant.yaml"
    loops = {"L": loop_config(write="approve")}
    path.write_text(yaml.safe_dump({"servers": {"plant": SERVER}, "loops": loops}))

    async def main():
        async with Autotuner(path, connect=lambda _: rig.link, now=now, in_process=True) as tuner:
            await tuner.tune(["L"])
            return await tuner.approve("L")

    record = run_virtual(main())
    assert record["outcome"] == "written", record["reasons"]
    assert [each["code"] for each in record["findings"]] == ["pv_filter"]
    assert record["margins"]["ms"] == pytest.approx(true_ms(rig.loop), abs=0.1)
