"""What is stored comes back, also after an upgrade."""

from dataclasses import fields, replace

import numpy as np
import pytest

from gateway.store import Store, StoreError, database
from gateway.store.migrations import MIGRATIONS
from gateway.store.packing import pack_trend, unpack_trend
from tests.gateway.runtime.site import Site
from tuning_core import Model, Pair, Trend

NEW_STEP = ("CREATE TABLE notes (text TEXT)", "INSERT INTO notes SELECT loop FROM runs")


@pytest.fixture
def result(tmp_path):
    with Site(tmp_path, write="approve") as site:
        return site.tune()


def contents(folder, run):
    with Store(folder) as store:
        return store.runs.history(), store.runs.journal(run), store.proposals.newest(str)


def assert_same_trend(one, other):
    for column in fields(Trend):
        np.testing.assert_array_equal(getattr(one, column.name), getattr(other, column.name))


def test_a_new_migration_step_upgrades_the_file_and_keeps_its_rows(tmp_path, result, monkeypatch):
    before = contents(tmp_path, result.run)
    assert all(before)
    monkeypatch.setattr(database, "MIGRATIONS", (*MIGRATIONS, NEW_STEP))
    assert contents(tmp_path, result.run) == before
    with Store(tmp_path) as store:
        assert store.database.query("PRAGMA user_version")[0][0] == len(MIGRATIONS) + 1
        assert [row["text"] for row in store.database.query("SELECT * FROM notes")] == ["L"]


def test_a_failing_migration_leaves_the_file_as_it_was(tmp_path, result, monkeypatch):
    file = tmp_path / "autotuner.sqlite3"
    before = file.read_bytes()
    failing = ("DELETE FROM journal", "DROP TABLE missing")
    monkeypatch.setattr(database, "MIGRATIONS", (*MIGRATIONS, NEW_STEP, failing))
    with pytest.raises(StoreError, match="cannot be upgraded"):
        contents(tmp_path, result.run)
    assert file.read_bytes() == before


def test_details_round_trip(tmp_path, result):
    odd = Model(-0.1, [3.0], [Pair(2.0, 0.7)], lead=-1.0, delay=0.3, integrating=True)
    found = result.identification
    assert found.plausible
    result.identification = found = replace(
        found, plausible=(*found.plausible, odd), upsets=(4.5,), warnings=("α is large",)
    )
    with Store(tmp_path) as store:
        store.runs.save(result)
    with Store(tmp_path) as store:
        back, trend = store.runs.details(result.run)
    assert_same_trend(trend, result.trend)
    assert_same_trend(back.fitted, found.fitted)
    for name in {field.name for field in fields(found)} - {"fitted"}:
        assert getattr(back, name) == getattr(found, name), name


@pytest.mark.parametrize("trend", [Trend([0, 1], [1, 2], [np.nan, 3]), Trend([], [], [])])
def test_trends_without_sp_or_rows_round_trip(trend):
    assert_same_trend(unpack_trend(pack_trend(trend)), trend)


def test_damaged_details_are_reported(tmp_path, result):
    with Store(tmp_path) as store:
        store.database.change("UPDATE details SET trend = x'00'")
        with pytest.raises(StoreError, match="damaged"):
            store.runs.details(result.run)
