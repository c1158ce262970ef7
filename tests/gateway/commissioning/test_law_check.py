"""A config that misdescribes its block is found out before any gain is written."""

import pytest

from simulators.memory_link import Reading
from tests.support.rig import PROCESS, Rig

MINUTES = {"time_unit": "min"}
PID = {"gain": 0.4, "integral": 30, "derivative": 6}
WRONG = [  # the block, its numbers, what the config says of it, and the words to expect
    (MINUTES, {"gain": 0.4, "integral": 0.5}, {"time_unit": "s"}, "minutes, not seconds"),
    ({}, {"gain": 0.4, "integral": 30}, MINUTES, "seconds, not minutes"),
    ({"proportional": "band"}, {"gain": 250}, {"proportional": "gain"}, "band, not a gain"),
    ({}, {"gain": 0.4}, {"proportional": "band"}, "a gain, not a proportional band"),
    ({"integral": "rate"}, {"gain": 0.4, "integral": 0.03}, {"integral": "time"}, "rate, not"),
    ({}, {"gain": 0.4}, {"integral": "rate"}, "time, not an integral rate"),
    ({"basis": "percent_of_span"}, {"gain": 0.8}, {"basis": "engineering"}, "percent of span,"),
    ({}, {"gain": 0.4}, {"basis": "percent_of_span"}, "engineering units, not"),
    ({"form": "parallel"}, {"gain": 0.4, "integral": 70}, {"form": "ideal"}, "parallel form, not"),
    ({}, {"gain": 0.4}, {"form": "parallel"}, "ideal form, not"),
    ({}, {"gain": 0.4}, {"action": "direct"}, "reverse acting, not direct"),
]


@pytest.mark.parametrize("kind", ["output_step", "setpoint_step"])
@pytest.mark.parametrize(("block", "gains", "declared", "words"), WRONG)
def test_a_wrong_declaration_is_refused_with_its_likely_cause(block, gains, declared, words, kind):
    test = {"kind": kind, "timeout": 3000}
    rig = Rig(PROCESS, block, {"gains": gains}, declared, pv_range=[0, 200], test=test)
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("refused", rig.found), result.reasons
    assert words in result.reasons[0]
    assert not rig.written("Gain") + rig.written("Ti")


def test_the_message_gives_the_factor():
    rig = Rig(
        block=MINUTES, plant={"gains": {"gain": 0.4, "integral": 0.5}}, declared={"time_unit": "s"}
    )
    factor = rig.tune().reasons[0].split("integral action is ")[1].split(" times slower")[0]
    assert 5 < float(factor.removeprefix("at least ")) < 66


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_right_pid_passes_also_when_op_is_read_a_sample_late(noise):
    rig = Rig(PROCESS | {"noise": noise}, plant={"gains": PID})
    honest, last = rig.link.read, {}

    async def read(tags):
        readings = dict(zip(tags, await honest(tags), strict=True))
        op, now = "nsu=urn:plant;s=L.OP", round(rig.plant.time / 0.5)
        last[now] = readings[op]
        late = last.get(now - 1) if rig.loop.automatic else None
        return [late if tag == op and late else readings[tag] for tag in tags]

    rig.link.read = read
    result = rig.tune()
    assert result.outcome == "written", result.reasons + result.warnings


def test_where_it_cannot_tell_auto_becomes_a_proposal():
    rig = Rig(plant={"start": {"mode": "manual"}})
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("proposed", rig.found)
    assert "could not be checked: the loop is in manual" in result.warnings[0]


def test_a_derivative_that_was_off_is_checked_in_verification():
    rig = Rig(PROCESS | {"lags": [20, 8], "noise": 0.005}, tuning={"controller": "pid"})
    write, read, td = rig.link.write, rig.link.read, "nsu=urn:plant;s=L.Td"

    async def third(tag, value):
        await write(tag, value / 3 if tag == td else value)

    async def tripled(tags):
        pairs = zip(tags, await read(tags), strict=True)
        return [Reading(3 * each.value, "Good") if tag == td else each for tag, each in pairs]

    rig.link.write, rig.link.read = third, tripled
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("rolled_back", rig.found)


def test_a_short_integral_time_is_no_reason_to_doubt_the_block():
    process = {"gain": 2, "lags": [2], "delay": 5, "noise": 0.02}
    result = Rig(process, plant={"gains": {"gain": 0.08, "integral": 2}}).tune()
    assert result.outcome == "written", result.warnings


P_ONLY = {"gains": {"gain": 0.3, "integral": 0}}


@pytest.mark.parametrize("kind", ["output_step", "setpoint_step"])
@pytest.mark.parametrize(("real", "declared"), [("s", "min"), ("min", "s")])
def test_a_weak_integral_shows_the_time_unit_of_a_p_only_block(real, declared, kind):
    rig = Rig(PROCESS, {"time_unit": real}, P_ONLY, {"time_unit": declared}, test={"kind": kind})
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("rolled_back", rig.found)
    assert result.reasons[0].figures["keys"] == {"time_unit": real}
    assert abs(result.trend.op - 50).max() < 5.1
    assert not rig.written("Gain")


@pytest.mark.parametrize("block", [{}, MINUTES, {"integral": "rate"}])
def test_a_p_only_block_that_is_rightly_declared_gets_its_gains(block):
    result = Rig(block=block, plant=P_ONLY).tune()
    assert result.outcome == "written", result.reasons


def p_only_with_a_rate_for_a_time(kind):
    """No number is weak as both. Its PV has an offset, so the first try makes OP leap."""
    process = PROCESS | {"loads": [{"at": 0, "size": 1}]}
    rig = Rig(process, {"integral": "rate"}, P_ONLY, {"integral": "time"}, test={"kind": kind})
    rig.plant.advance_to(300)
    return rig


def test_a_block_without_integral_gets_its_bias_back_after_a_leap():
    rig = p_only_with_a_rate_for_a_time("output_step")
    pv = rig.loop.get("PV")
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("rolled_back", rig.found)
    assert result.reasons[0].code == "integral_ran_away"
    rig.plant.advance_to(rig.plant.time + 300)
    assert rig.loop.get("PV") == pytest.approx(pv, abs=1)


def test_a_bias_that_cannot_be_put_back_calls_for_a_person():
    rig = p_only_with_a_rate_for_a_time("setpoint_step")
    result = rig.tune()
    assert (result.outcome, rig.settings()) == ("needs_attention", rig.found)
    assert "no integral action" in result.reasons[-1]


def test_a_noisy_loop_passes_once_every_wrong_key_is_ruled_out():
    process = {"gain": 1.5, "lags": [2.5], "delay": 0.6, "noise": 0.6}
    plant = {"gains": {"gain": 1, "integral": 3}}
    rig = Rig(process, {"scan": 0.1}, plant, pv_range=[0, 200], test={"sample_period": 0.25})
    result = rig.tune()
    assert result.outcome == "written", result.warnings
