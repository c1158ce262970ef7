import asyncio

import pytest

from gateway.commissioning.errors import Refused
from gateway.runtime.decisions import approval, reject
from gateway.runtime.status import plant_status, writes_of
from tests.gateway.runtime.site import Site, config_of
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, write="approve", proposal_lifetime=3600) as site:
        site.found = site.settings()
        site.proposed = site.tune()
        assert (site.proposed.outcome, site.settings()) == ("proposed", site.found)
        site.plant.writes.clear()
        yield site


def state_of(site):
    return plant_status(site.runtime.config, site.store)["L"]["state"]


def assert_refused(site, words, target="L"):
    site.plant.writes.clear()
    with pytest.raises(Refused, match=words):
        site.decide(approval, target)
    assert not site.plant.writes


def test_an_approval_writes_the_proposal_once_with_every_write_on_record(site):
    assert state_of(site) == "awaiting_approval"
    result = site.decide(approval)
    assert (result.outcome, site.gains) == ("written", site.proposed.after)
    assert [(run.kind, run.requested_by, run.source) for run in site.store.runs.history()] == [
        ("approve", "bob", site.proposed.run),
        ("tune", "ann", None),
    ]
    assert site.store.proposals.get(site.proposed.run, str).decided_by == "bob"
    writes, modes = writes_of(site.store, result.run), {"manual": 0, "auto": 1}
    assert [modes.get(each["value"], each["value"]) for each in writes] == [
        write.value for write in site.plant.writes
    ]
    assert {each["result"] for each in writes} == {"confirmed"}
    assert state_of(site) == "idle"
    assert_refused(site, "already been approved")


def test_of_two_approvals_at_once_one_writes(site):
    async def both():
        runs = [approval(site.runtime, "L", who) for who in ("bob", "cy")]
        return await asyncio.gather(*map(site.runtime.execute, runs))

    assert [result.outcome for result in run_virtual(both())] == ["written", "refused"]
    assert [write.member for write in site.plant.writes].count("Gain") == 1


def test_a_rejected_proposal(site):
    reject(site.runtime.config, site.store, "L", "cy")
    assert_refused(site, "rejected")


def test_a_superseded_proposal(site):
    assert site.tune().outcome == "proposed"
    assert_refused(site, "newer one", site.proposed.run)


def test_an_expired_proposal(site):
    site.wall_time += 3601
    assert_refused(site, "expired")
    assert state_of(site) == "idle"


def test_a_proposal_that_expires_while_its_approval_waits(site):
    def slow_approval(*arguments):
        run = approval(*arguments)
        site.wall_time += 3601
        return run

    assert "expired" in site.decide(slow_approval).reasons[0]
    assert not site.plant.writes


def test_a_changed_config_lapses_a_proposal_but_a_changed_schedule_does_not(site):
    site.runtime.config = config_of(L=loop_config(write="approve", schedule="0 2 * * sun"))
    assert state_of(site) == "awaiting_approval"
    site.runtime.config = config_of(L=loop_config(write="approve", block={"time_unit": "min"}))
    assert_refused(site, "lapsed")


def test_changed_gains_lapse_a_proposal_for_good(site):
    site.loop.set("Gain", 0.2)
    assert site.decide(approval).outcome == "refused"
    assert not site.plant.writes
    site.loop.set("Gain", 0.1)
    assert_refused(site, "lapsed")


def test_an_approval_that_cannot_reach_the_plc_stays_pending(site):
    site.link.is_down = True
    assert site.decide(approval).outcome == "refused"
    assert state_of(site) == "awaiting_approval"
    site.link.is_down = False
    assert site.decide(approval).outcome == "written"


def test_an_approval_that_cannot_be_put_on_record_stays_pending(site):
    site.store.database.change(
        "CREATE TRIGGER broken BEFORE INSERT ON runs BEGIN SELECT RAISE(FAIL, 'I/O error'); END"
    )
    assert site.decide(approval).outcome == "refused"
    assert (state_of(site), list(site.plant.writes)) == ("awaiting_approval", [])


def test_write_never_leaves_nothing_to_approve(tmp_path):
    with Site(tmp_path, write="never") as site:
        result = site.tune()
        assert result.outcome == "proposed"
        assert_refused(site, "no proposal")
        assert_refused(site, "no proposal", result.run)
