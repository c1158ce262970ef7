"""A store that the first release left behind. Never regenerate it.

That release tuned L and wrote its gains, made a proposal for M, and was then killed with SIGKILL
in a second test of L. The numbers here were read from the simulated plant.
"""

import asyncio
import shutil
from pathlib import Path

import pytest

from gateway import Autotuner
from gateway.runtime.status import is_stuck
from gateway.store import Store
from simulators import MemoryLink, Plant, PlantSpec
from tests.gateway.runtime.site import SPEC
from tests.support.truth import gains_of
from tests.support.virtual import run_virtual

KILLED_AT = 1_800_000_500.0
L_AT_THE_KILL = {"Mode": 0, "OP": 47.9907608, "Gain": 0.68354219, "Ti": 4.12928486}
FIRST_GAINS = (0.1, 9.3, 0)


@pytest.fixture
def plant():
    plant = Plant(PlantSpec.model_validate({"loops": {"L": SPEC, "M": SPEC}}))
    for member, value in L_AT_THE_KILL.items():
        plant.loops["L"].set(member, value)
    return plant


@pytest.fixture
def config(tmp_path):
    shutil.copy(Path(__file__).with_name("killed-run.sqlite3"), tmp_path / "autotuner.sqlite3")
    return shutil.copy(Path(__file__).with_name("killed-run.yaml"), tmp_path)


def tuner_on(config, plant, **options):
    def now():
        return KILLED_AT + asyncio.get_running_loop().time()

    link = MemoryLink(plant)
    return Autotuner(config, connect=lambda _: link, now=now, in_process=True, **options)


def test_the_killed_run_is_recovered_and_the_earlier_write_rolled_back(config, plant):
    loop = plant.loops["L"]

    async def main():
        async with tuner_on(config, plant, recover_first=False) as tuner:
            assert (await tuner.status())[0]["state"] == "needs_attention"
            assert not plant.writes
        async with tuner_on(config, plant) as tuner:
            [recovered] = tuner.recovered
            assert (recovered["outcome"], recovered["restored"]) == ("aborted", True)
            assert loop.automatic
            assert gains_of(loop) == pytest.approx((L_AT_THE_KILL["Gain"], L_AT_THE_KILL["Ti"], 0))
            return await tuner.rollback("L"), await tuner.history("L")

    rollback, (_, killed, written) = run_virtual(main())
    assert (rollback["outcome"], rollback["source"]) == ("written", written["run"])
    assert gains_of(loop) == pytest.approx(FIRST_GAINS)
    assert killed["findings"] == written["findings"] == written["causes"] == []
    assert [cause["text"] for cause in killed["causes"]] == killed["reasons"] != []


def test_the_pending_proposal_can_be_approved(config, plant):
    async def main():
        async with tuner_on(config, plant) as tuner:
            return await tuner.approve("M")

    assert run_virtual(main())["outcome"] == "written"
    assert gains_of(plant.loops["M"]) == pytest.approx((0.70711637, 6.01447487, 0))


@pytest.mark.usefixtures("config")
def test_a_stuck_run_is_known_by_its_flag_or_by_the_first_releases_phase(tmp_path):
    with Store(tmp_path) as store:
        [run] = store.runs.open()
        assert not is_stuck(run)
        store.database.change("UPDATE runs SET phase = 'not yet restored; trying again'")
        assert is_stuck(store.runs.get(run.id))
        for stuck in (False, True):
            store.runs.set_phase(run.id, "restoring", stuck)
            assert is_stuck(store.runs.get(run.id)) == stuck
