import pytest

from gateway.commissioning.errors import Refused
from gateway.runtime.decisions import rollback
from gateway.runtime.status import writes_of
from tests.gateway.runtime.site import Site, config_of
from tests.support.rig import loop_config


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as site:
        site.found = site.settings()
        site.first = site.tune()
        assert site.first.outcome == "written"
        assert len(writes_of(site.store, site.first.run)) == len(site.plant.writes)
        site.plant.writes.clear()
        yield site


def test_each_rollback_goes_one_write_further_back(site):
    between = site.settings()
    keys = {"tuning": {"method": "simc"}, "safeguards": {"compare": False}, "max_change": 100}
    site.runtime.config = config_of(L=loop_config(**keys))
    second = site.tune()
    assert (second.outcome, second.after != second.before) == ("written", True)
    with pytest.raises(Refused, match=f"last write .* {second.run}"):
        site.decide(rollback, site.first.run)
    for source, settings in ((second, between), (site.first, site.found)):
        site.plant.writes.clear()
        result = site.decide(rollback)
        assert (result.outcome, result.source, site.settings()) == ("written", source.run, settings)
        assert len(writes_of(site.store, result.run)) == len(site.plant.writes)
        assert site.store.runs.get(result.run).requested_by == "bob"
    with pytest.raises(Refused, match="no write to roll back"):
        site.decide(rollback)


def test_gains_that_someone_has_set_since_are_left_alone(site):
    site.loop.set("Ti", 44)
    result = site.decide(rollback)
    assert (result.outcome, list(site.plant.writes)) == ("refused", [])
    assert "Someone has tuned the loop since" in result.reasons[0]


def test_old_gains_never_go_to_other_tags(site):
    site.runtime.config = config_of(L=loop_config("M"))
    with pytest.raises(Refused, match="no longer has the tags"):
        site.decide(rollback)


def test_rollback_works_outside_the_pv_limits(site):
    site.loop.set("SP", 90)
    site.plant.advance_to(site.plant.time + 200)
    assert site.loop.get("PV") > 80
    assert site.decide(rollback).outcome == "written"
    assert site.settings() == (1, 90, site.found[2])
