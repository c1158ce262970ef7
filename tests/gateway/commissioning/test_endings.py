"""Bad endings, each against one invariant: the loop is as it was found."""

import asyncio

import pytest

from tests.support.rig import PROCESS, Rig, loop_config


def assert_ends(rig, outcome, words, meanwhile=None):
    result = rig.tune(meanwhile)
    assert (result.outcome, rig.settings()) == (outcome, rig.found), result.reasons
    assert words in result.reasons[0]


def test_a_pv_that_does_not_respond():
    rig = Rig(PROCESS | {"gain": 0}, test={"timeout": 100})
    assert_ends(rig, "aborted", "did not respond")


def test_a_time_out_is_no_success():
    rig = Rig(PROCESS | {"lags": [400, 200], "noise": 0.001}, test={"timeout": 40})
    assert_ends(rig, "aborted", "timed out")


def test_a_pv_limit():
    async def upset(rig):
        await rig.until_written("OP")
        rig.loop.set("Load", 40)

    assert_ends(Rig(), "aborted", "[20, 80]", upset)


@pytest.mark.parametrize(
    ("error", "words"),
    [(ZeroDivisionError(), "ZeroDivisionError"), (TimeoutError("It took too long."), "too long")],
)
def test_a_computation_that_fails(error, words):
    async def broken(*_):
        raise error

    rig = Rig()
    rig.compute = broken
    assert_ends(rig, "aborted", words)


def test_an_abort_however_often_repeated():
    async def impatient(rig):
        await rig.until_written("OP", then=3)
        while True:
            rig.run.abort("Enough.")
            await asyncio.sleep(0.05)

    assert_ends(Rig(), "aborted", "Enough.", impatient)


@pytest.mark.parametrize(("in_manual", "outcome"), [(True, "needs_attention"), (False, "aborted")])
def test_an_override_that_may_end_in_our_manual_calls_for_a_person(in_manual, outcome):
    async def override(rig):
        await (rig.until_written("OP", then=3) if in_manual else asyncio.sleep(3))
        rig.loop.set("Mode", 7)

    rig = Rig()
    result = rig.tune(override)
    assert (result.outcome, result.taken_over) == (outcome, in_manual)
    assert rig.loop.get("Mode") == 7


def test_gains_that_fail_the_gate():
    rig = Rig(tuning={"method": "mo-cancellation", "max_ms": 1.3})
    assert_ends(rig, "refused", "above the limit of 1.3")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"plant": {"read_only": ["Ti"]}}, "L.Ti is read-only"),
        ({"tags": loop_config()["tags"] | {"pv": "ns=2;s=Gone"}}, "no tag ns=2;s=Gone"),
        ({"declared": {"modes": {"auto": "A", "manual": "M"}}}, "needs a string"),
        ({"declared": {"modes": {"auto": 3, "manual": 4}}}, "neither of the modes"),
        ({"limits": {"pv": [60, 80]}}, "outside its limits"),
    ],
)
def test_preflight_refuses_before_any_write(keys, words):
    rig = Rig(**keys)
    assert_ends(rig, "refused", words)
    assert not rig.plant.writes


def test_a_setpoint_of_nan_is_refused():
    rig = Rig()
    rig.loop.set("SP", float("nan"))
    assert "sp tag reads nan" in rig.tune().reasons[0]
    assert not rig.plant.writes
