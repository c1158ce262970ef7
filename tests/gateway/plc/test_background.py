"""Work that can wait gives way to the requests of runs, on any link, but not for ever."""

import asyncio

import pytest

from gateway.plc.background import give_way, in_background, requesting
from tests.support.virtual import run_virtual


def wait_beside(requests, seconds_each, background=False):
    async def ask():
        for _ in range(requests):
            with requesting():
                await asyncio.sleep(seconds_each)
            await asyncio.sleep(0.001)

    async def main():
        clock = asyncio.get_running_loop().time
        if background:
            with in_background():
                asking = asyncio.create_task(ask())
        else:
            asking = asyncio.create_task(ask())
        await asyncio.sleep(0)
        began = clock()
        await give_way()
        waited = clock() - began
        await asking
        return waited

    return run_virtual(main())


def test_it_waits_for_a_whole_chain_of_requests():
    assert 0.06 < wait_beside(3, 0.02) < 0.08


def test_it_does_not_wait_for_the_monitor_of_another_server():
    assert wait_beside(3, 0.02, background=True) == 0


def test_it_does_not_wait_out_a_server_that_is_silent():
    assert wait_beside(1, 4.0) == pytest.approx(0.05, abs=0.01)


def test_runs_that_leave_no_lull_cannot_stop_it():
    assert wait_beside(100, 0.02) == pytest.approx(0.25, abs=0.01)
