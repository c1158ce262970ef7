"""New gains are tried before they are kept."""

import pytest

from simulators.memory_link import Reading
from tests.benchmarks.ordinary import ordinary_rig
from tests.support.rig import PROCESS, Rig
from tests.support.truth import true_ms


def distort_new_gain(rig, factor):
    """The block takes a new gain as `factor` times what was written, and hides that."""
    write, read, old, shown = rig.link.write, rig.link.read, rig.loop.get("Gain"), {}

    async def distorted_write(tag, value):
        is_gain = tag.endswith(".Gain")
        await write(tag, value * factor if is_gain and value != old else value)
        shown.update({tag: Reading(value, "Good")} if is_gain else {})

    async def distorted_read(tags):
        return [shown.get(tag, each) for tag, each in zip(tags, await read(tags), strict=True)]

    rig.link.write, rig.link.read = distorted_write, distorted_read


@pytest.mark.parametrize("kind", ["output_step", "setpoint_step"])
@pytest.mark.parametrize(
    ("verify", "factor"), [("setpoint", 2.2), ("setpoint", 4), ("setpoint", 0.15), ("watch", 4)]
)
def test_a_loop_that_does_not_do_as_predicted_gets_its_old_gains_back(kind, verify, factor):
    rig = Rig(verify=verify, test={"kind": kind}, plant={"gains": {"gain": 0.2, "integral": 60}})
    distort_new_gain(rig, factor)
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("rolled_back", rig.found)
    assert not result.verification.passed


def test_watching_never_moves_the_setpoint():
    rig = Rig(verify="watch", plant={"read_only": ["SP"]})
    result = rig.tune()
    assert (result.outcome, result.verification.step) == ("written", 0)


def test_a_setpoint_move_keeps_op_within_the_step():
    rig = Rig()
    result = rig.tune()
    during = result.trend.time > result.verification.start
    assert abs(result.trend.op[during] - 50).max() < 5.5
    assert 0 < abs(rig.written("SP")[0] - 50) < 5


def lag_dominant_on_a_wide_range():
    """Its kp is so high that SP may move by less than a thousandth of the span."""
    process = {"gain": 0.5, "lags": [60], "delay": 2, "noise": 0.001}
    return Rig(process, pv_range=[0, 1000], max_change=1000)


def test_a_setpoint_move_is_made_and_undone_however_small():
    rig = lag_dominant_on_a_wide_range()
    result = rig.tune()
    assert result.outcome == "written", result.reasons
    assert 0 < abs(result.verification.step) < 1
    assert rig.written("SP")[-2:] == pytest.approx([50 + result.verification.step, 50])


def test_a_small_setpoint_move_is_undone_when_the_trial_fails():
    rig = lag_dominant_on_a_wide_range()
    distort_new_gain(rig, 0.3)
    assert (rig.tune().outcome, rig.settings()) == ("rolled_back", rig.found)
    assert rig.written("SP")


def test_a_setpoint_too_coarse_for_the_move_is_left_alone_with_a_warning():
    rig = lag_dominant_on_a_wide_range()
    rig.declare_type("SP", "Int16")
    result = rig.tune()
    assert (result.outcome, result.verification.step) == ("written", 0)
    assert any("only watched" in warning for warning in result.warnings)


def test_the_way_back_from_a_setpoint_move_keeps_op_off_a_near_limit():
    rig = Rig(PROCESS | {"noise": 0.005}, limits={"pv": [20, 80], "op": [49.3, 90]})
    result = rig.tune()
    assert result.outcome == "written", result.reasons
    assert result.trend.op[result.trend.time > result.verification.start].min() > 49.3


def test_max_change_goes_part_of_the_way():
    rig = Rig(max_change=2)
    result = rig.tune()
    (old_gain, old_ti, _), (gain, ti, _) = result.before, result.after
    assert result.outcome == "written"
    assert 1 < gain / old_gain <= 2
    assert gain / ti / (old_gain / old_ti) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 7, 11])
def test_the_guards_do_not_cry_wolf_on_ordinary_loops(seed):
    # Seed 3 moves OP too little to rule out a curve, so its leap would wait for a person.
    rig = ordinary_rig(seed, max_change=1000 if seed == 3 else None)
    result = rig.tune()
    assert result.outcome == "written", result.reasons
    assert true_ms(rig.loop) <= 2
