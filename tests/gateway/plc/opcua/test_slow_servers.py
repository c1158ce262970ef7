"""Servers whose values are older, or whose writes land later, than the gateway would like."""

import asyncio

import pytest

from tests.support.rig import Rig
from tests.support.truth import true_ms


def assert_does_no_harm(rig):
    outcome = rig.tune().outcome
    if outcome == "written":
        assert true_ms(rig.loop) <= 2
        assert rig.settings()[:3] == rig.found[:3]
    else:
        assert outcome in ("refused", "aborted", "proposed", "rolled_back")
        assert rig.settings() == rig.found


@pytest.mark.parametrize("period", [2, 10, 40])
def test_a_pv_from_a_stale_cache_or_a_slow_rate_group(period):
    rig, cache = Rig(), {}
    read = rig.link.read

    async def read_cached(tags):
        turn = asyncio.get_running_loop().time() // period
        return [
            cache.setdefault(turn, reading) if tag.endswith(".PV") else reading
            for tag, reading in zip(tags, await read(tags), strict=True)
        ]

    rig.link.read = read_cached
    assert_does_no_harm(rig)


def test_writes_that_are_queued_and_merged_keep_their_order():
    rig, queued, tasks, backlog = Rig(), {}, [], []
    write = rig.link.write

    async def land(tag):
        await asyncio.sleep(1.5)
        if tag in queued:
            await write(tag, queued.pop(tag))

    async def enqueue(tag, value):
        backlog.append(len(queued))
        queued[tag] = value
        tasks.append(asyncio.create_task(land(tag)))

    rig.link.write = enqueue
    assert_does_no_harm(rig)
    assert set(backlog) == {0}  # each was seen to land before the next left
