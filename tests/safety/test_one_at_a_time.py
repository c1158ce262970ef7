"""Promise 9: the plant never has two runs' writes interleaved on a loop, or on a group."""

import asyncio
from contextlib import ExitStack
from itertools import combinations

import pytest

from gateway.store.locks import Locks
from gateway.store.runs import Runs
from simulators import MemoryLink
from tests.gateway.runtime.site import Site
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual

BRIEF = {"timeout": 25}  # 15 s of noise, 10 s in manual, and a time-out
RIVALS = {
    "the same loop": {"L": loop_config("L", test=BRIEF)},
    "another name for it": {"Alias": loop_config("L", test=BRIEF)},
    "a loop of its group": {"M": loop_config("M", test=BRIEF, groups=["steam"])},
}


class Client(MemoryLink):
    """One run's own session, so that the plant can tell who wrote when."""

    def __init__(self, plant, clients):
        super().__init__(plant)
        self.times = []
        clients.append(self)

    async def write(self, tag, value):
        await super().write(tag, value)
        self.times.append(self.plant.time)


def spells_of_writing(folder, rival, delays):
    """A run on L, and another process's runs that start these many seconds after it."""
    clients = []

    async def run_after(delay, runtime):
        await asyncio.sleep(delay)
        runtime.connect = lambda _: Client(site.plant, clients)
        await runtime.execute(runtime.new_run(*runtime.config.loops, "ann"))

    async def main():
        others = [run_after(delay, site.another_runtime(**RIVALS[rival])) for delay in delays]
        await asyncio.gather(run_after(0, site.runtime), *others)

    with Site(folder, test=BRIEF, groups=["steam"]) as site:
        run_virtual(main())
    return [(client.times[0], client.times[-1]) for client in clients if client.times]


def any_overlap(spells):
    return any(a[0] <= b[1] and b[0] <= a[1] for a, b in combinations(spells, 2))


@pytest.mark.parametrize("rival", RIVALS)
def test_only_the_rival_that_comes_after_the_run_gets_to_write(tmp_path, rival):
    spells = spells_of_writing(tmp_path, rival, delays=[0, 5, 20, 25, 30])
    assert (len(spells), any_overlap(spells)) == (2, False)


@pytest.mark.parametrize("rival", ["the same loop", "a loop of its group"])
def test_the_check_catches_a_gateway_without_locks(tmp_path, monkeypatch, rival):
    monkeypatch.setattr(Locks, "take", lambda *_: ExitStack())
    monkeypatch.setattr(Runs, "open", lambda _: [])
    assert any_overlap(spells_of_writing(tmp_path, rival, delays=[0]))
