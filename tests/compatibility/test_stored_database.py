"""Format 1 as it was written: an approved run on 2 e^(−2s)/(6s + 1). Never regenerate it."""

import shutil
from pathlib import Path

import pytest

from gateway.store import Store


def test_format_1_opens_whole(tmp_path):
    shutil.copy(Path(__file__).with_name("format-1.sqlite3"), tmp_path / "autotuner.sqlite3")
    with Store(tmp_path) as store:
        store.database.require_sound()
        runs = store.runs.history()
        found, trend = store.runs.details(runs[-1].id)
        journals = [store.runs.journal(run.id) for run in runs]
        assert store.runs.last_write("L") is not None
        assert store.proposals.newest(str)["L"].state == "approved"
    assert [(run.kind, run.outcome, run.requested_by) for run in runs] == [
        ("approve", "written", "bob"),
        ("tune", "proposed", "ann"),
    ]
    assert all(journals)
    assert {run.loop_config.test.step for run in runs} == {5}
    assert (found.model.gain, found.model.total_time) == pytest.approx((2, 8), rel=0.05)
    assert found.plausible
    assert (trend.op.min(), trend.op.max()) == pytest.approx((48, 52), abs=0.01)
