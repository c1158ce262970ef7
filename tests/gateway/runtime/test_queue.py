"""One run at a time on a loop, and on a group of loops."""

import asyncio
from itertools import groupby

import pytest

from gateway.commissioning.errors import Refused
from gateway.runtime.decisions import request_abort
from gateway.runtime.status import plant_status
from tests.gateway.runtime.site import Site
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, groups=["steam"]) as site:
        yield site


@pytest.mark.parametrize(
    ("name", "loop", "outcome"),
    [
        ("L", loop_config("L"), "refused"),
        ("Alias", loop_config("L"), "refused"),
        ("M", loop_config("M", groups=["air", "steam"]), "refused"),
        ("M", loop_config("M", groups=["air"]), "written"),
    ],
)
def test_a_second_runtime_keeps_off_a_loop_and_its_group(site, name, loop, outcome):
    other = site.another_runtime(**{name: loop})

    async def second_run():
        result = await other.execute(other.new_run(name, "cy"))
        assert result.outcome == outcome
        assert outcome == "written" or "Another run is under way" in result.reasons[0]

    assert site.tune(second_run).outcome == "written"


def tune_together(runtime):
    async def main():
        runs = [runtime.new_run(name, "ann") for name in runtime.config.loops]
        return await asyncio.gather(*map(runtime.execute, runs))

    return [result.outcome for result in run_virtual(main())]


def test_loops_of_one_group_take_turns(site):
    runtime = site.another_runtime(**{name: loop_config(name, groups=["a"]) for name in "ML"})
    assert tune_together(runtime) == ["written", "written"]
    assert [name for name, _ in groupby(write.loop for write in site.plant.writes)] == ["M", "L"]


def test_a_run_in_two_groups_is_not_overtaken(site):
    groups = {"X": ["a"], "Y": ["a", "b"], "Z": ["b"]}
    runtime = site.another_runtime(**{n: loop_config(n, groups=g) for n, g in groups.items()})
    tune_together(runtime)
    assert [run.loop for run in site.store.runs.history()] == ["Z", "Y", "X"]


def test_another_runtime_sees_the_phase_and_can_abort(site):
    other, found = site.another_runtime(L=loop_config()), site.settings()

    async def look_and_abort():
        exchange = asyncio.ensure_future(site.runtime.exchange_with_other_processes())
        await asyncio.sleep(0.6)
        seen = plant_status(other.config, other.store)["L"]
        assert (seen["state"], bool(seen["detail"])) == ("running", True)
        request_abort(other.store, "L", "cy")
        await asyncio.sleep(0.6)
        exchange.cancel()

    assert site.tune(look_and_abort).reasons == ["Aborted by cy."]
    assert site.settings() == found
    with pytest.raises(Refused, match="No run is under way"):
        request_abort(other.store, "L", "cy")
