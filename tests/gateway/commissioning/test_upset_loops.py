"""Approving and rolling back while the loop is upset."""

import asyncio
from functools import partial

import pytest

from gateway.commissioning.procedure import Change, approve, roll_back
from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Run
from tests.support.rig import ListJournal, Rig
from tests.support.truth import gains_of
from tests.support.virtual import inline, run_virtual

LEVEL = {"gain": 0.01, "delay": 15, "integrating": True, "noise": 0.01}


def change_of(result):
    return Change(result.before, result.after, result.identification, "auto")


def execute(rig, procedure, meanwhile=None):
    async def main():
        run = Run(rig.config, rig.link, inline, ListJournal(), RunResult("L", "2"), procedure)
        beside = asyncio.ensure_future(meanwhile(run) if meanwhile else asyncio.sleep(0))
        result = await run.execute()
        beside.cancel()
        return result

    return run_virtual(main())


@pytest.mark.parametrize("phase", ["measuring the noise", "verifying"])
def test_an_approval_gives_up_while_pv_is_still_inside_its_limits(phase):
    async def upset(run):
        while run.view.phase != phase:  # noqa: ASYNC110
            await asyncio.sleep(0.25)
        rig.loop.set("Load", 18)

    plant = {"gains": {"gain": 1.5, "integral": 300}}
    test = {"sample_period": 1.5, "timeout": 3000}
    rig = Rig(LEVEL, plant=plant, limits={"pv": [45, 55]}, test=test, write="approve")
    change = change_of(rig.tune())
    result = execute(rig, partial(approve, change), upset)
    assert "heading for" in result.reasons[0]
    assert result.trend.pv[-1] < 54
    assert rig.settings() == rig.found


@pytest.mark.parametrize(("load", "sp"), [(25, 50), (-25, 50), (0, 90)])
def test_an_upset_loop_is_rolled_back_without_leaving_automatic(load, sp):
    rig = Rig(test={"kind": "setpoint_step", "step": 2})
    written = rig.tune()
    assert written.outcome == "written"
    rig.loop.set("Load", load)
    rig.loop.set("SP", sp)
    rig.plant.advance_to(rig.plant.time + 6)
    result = execute(rig, partial(roll_back, change_of(written)))
    assert result.outcome == "written", result.reasons
    assert (gains_of(rig.loop), rig.loop.get("SP")) == (rig.found[3], sp)
    assert not rig.written("Mode")
    if load:  # after a change of SP, the run finds a moment at which PV passes through it
        assert "may have moved OP" in result.warnings[-1]
