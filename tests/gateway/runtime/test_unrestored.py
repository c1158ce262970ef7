"""A run whose restore goes wrong stays open to recovery, until it succeeds or is dismissed."""

import asyncio

import pytest

from gateway.runtime.campaign import tune_all
from gateway.runtime.recovery import dismiss, interrupted_runs, recover
from tests.gateway.runtime.site import Site
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, test={"timeout": 100}) as site:
        yield site


def break_reads(site, error):
    async def read(_):
        raise error

    site.link.read = read


def mend_and_recover(site):
    del site.link.read
    [stored] = interrupted_runs(site.store)
    return run_virtual(recover(site.runtime, stored))


def test_the_restore_tries_again_after_an_unforeseen_error(site):
    found = site.settings()

    async def fail_for_a_while():
        break_reads(site, ZeroDivisionError())
        await asyncio.sleep(5)
        del site.link.read

    result = site.tune(fail_for_a_while)
    assert (result.outcome, result.restored, site.settings()) == ("aborted", True, found)


def test_an_unforeseen_error_that_lasts_needs_attention(site):
    found = site.settings()

    async def fail():
        break_reads(site, ZeroDivisionError())

    result = site.tune(fail)
    assert (result.outcome, result.restored) == ("needs_attention", False)
    assert "ZeroDivisionError" in result.reasons[-1]
    assert (mend_and_recover(site).restored, site.settings()) == (True, found)


def test_a_restore_that_the_event_loop_cuts_short_is_not_recorded_as_done(site):
    found = site.settings()

    async def end_every_task():  # as `asyncio.run` does when its main task raises
        break_reads(site, ConnectionError("The link is closed."))
        await asyncio.sleep(10)
        for task in asyncio.all_tasks():
            task.cancel()

    with pytest.raises(asyncio.CancelledError):
        site.tune(end_every_task)
    assert [run.outcome for run in site.store.runs.open()] == ["needs_attention"]
    assert (mend_and_recover(site).restored, site.settings()) == (True, found)


def test_a_closed_pipe_ends_a_campaign_only_once_its_loops_are_restored(site):
    runtime = site.another_runtime(L=loop_config(), M=loop_config("M", test={"timeout": 25}))
    found = site.settings()

    def print_to_closed_pipe(_):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        run_virtual(tune_all(runtime, ["L", "M"], "ann", False, print_to_closed_pipe))
    assert any(write.loop == "L" for write in site.plant.writes)
    assert (site.settings(), site.store.runs.open()) == (found, [])


def test_a_dismissal_ends_the_trying_and_stays_on_record(site):
    async def cut_off_and_dismiss():
        exchange = asyncio.ensure_future(site.runtime.exchange_with_other_processes())
        break_reads(site, ConnectionError("The link is closed."))
        await asyncio.sleep(10)
        dismiss(site.store, site.store.runs.open()[0], "cy")
        await asyncio.sleep(2)
        assert not site.runtime.runs
        exchange.cancel()

    stored = site.store.runs.get(site.tune(cut_off_and_dismiss).run)
    assert stored.record["outcome"] == stored.outcome == "aborted"
    assert "cy took the loop over" in stored.record["reasons"][0]
