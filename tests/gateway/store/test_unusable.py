"""A store that cannot be used stops new runs, is left alone, and never stops a restore."""

import json
import shutil
import sqlite3
from contextlib import ExitStack, closing

import pytest

from gateway.runtime.recovery import interrupted_runs, recover
from gateway.store import database
from tests.gateway.cli.in_process import invoke
from tests.gateway.runtime.site import Site
from tests.support.processes import free_port, write_config
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual

NAME = "autotuner.sqlite3"


def execute(file, sql):
    with closing(sqlite3.connect(file, isolation_level=None)) as connection:
        return connection.execute(sql).fetchone()


def overwrite(file, offset, data):
    with file.open("r+b") as stream:
        stream.seek(offset)
        stream.write(data)


def newer(site, file, held):
    execute(file, "PRAGMA user_version = 99")


def foreign(site, file, held):
    file.unlink()
    execute(file, "CREATE TABLE recipes (name)")


def garbage(site, file, held):
    file.write_bytes(b"not a database " * 500)


def damaged_in_the_middle(site, file, held):
    [page] = execute(file, "SELECT rootpage FROM sqlite_master WHERE name = 'details'")
    [size] = execute(file, "PRAGMA page_size")
    overwrite(file, (page - 1) * size, b"\xff" * size)


def full(site, file, held):
    site.store.database.query("PRAGMA max_page_count = 1")  # SQLite raises it to the present size


def read_only(site, file, held):
    site.store.database.close()
    overwrite(file, 18, b"\x03")  # an unknown write version: read-only, also for root


def held_by_another(site, file, held):
    other = held.enter_context(closing(sqlite3.connect(file, isolation_level=None)))
    other.execute("BEGIN IMMEDIATE")


FAULTS = {
    newer: "from a newer autotuner",
    foreign: "another program's database",
    garbage: "is damaged",
    damaged_in_the_middle: "is damaged",
    full: "is full",
    read_only: "the right to write",
    held_by_another: "program that is holding it",
}


@pytest.fixture(scope="module")
def used_store(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("used"), write="approve") as site:
        site.tune()
    return site.folder / NAME


@pytest.fixture
def site(tmp_path, used_store, monkeypatch):
    monkeypatch.setattr(database, "_BUSY_SECONDS", 0.01)
    shutil.copy(used_store, tmp_path)
    with Site(tmp_path) as site:
        yield site


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize("fault", FAULTS)
def test_a_new_run_is_refused(site, held, fault):
    file = site.folder / NAME
    fault(site, file, held)
    before = file.read_bytes()
    result = site.tune()
    site.store.database.close()
    held.close()
    [reason] = result.reasons
    assert (result.outcome, result.warnings, list(site.plant.writes)) == ("refused", [], [])
    assert str(file) in reason
    assert FAULTS[fault] in reason
    assert file.read_bytes() == before


@pytest.mark.parametrize("fault", [each for each in FAULTS if each is not full])
def test_every_command_says_so_without_a_traceback(site, held, fault):
    file, url = site.folder / NAME, f"opc.tcp://127.0.0.1:{free_port()}"
    config = write_config(site.folder, url, {"L": loop_config()}, state_dir=".")
    fault(site, file, held)
    before = file.read_bytes()

    for command in ("status", "history", "recover"):
        invoke(command, config)
    for command in ("reject", "abort"):
        assert invoke(command, config, "L").exit_code
    for command in ("approve", "rollback"):
        assert json.loads(invoke(command, config, "L", "--json").stdout)["outcome"] == "refused"
    held.close()
    assert file.read_bytes() == before


def test_a_state_dir_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with Site(tmp_path / "file" / "state") as site:
        assert "Check `state_dir`" in site.tune().reasons[0]
        assert not site.plant.writes


def test_a_mended_store_needs_no_restart(site, held):
    held_by_another(site, site.folder / NAME, held)
    assert site.tune().outcome == "refused"
    held.close()
    assert site.tune().outcome == "written"


@pytest.mark.parametrize("fault", [held_by_another, read_only, garbage, full])
def test_a_store_that_fails_in_mid_test_does_not_stop_the_restore(site, held, fault):
    found = site.settings()

    async def fail():
        if fault is garbage:
            site.store.database.close()
        fault(site, site.folder / NAME, held)

    result = site.tune(fail)
    assert (result.outcome, result.restored, site.settings()) == ("aborted", True, found)
    assert "The store" in result.reasons[0]
    if fault is held_by_another:
        held.close()
        site.plant.writes.clear()
        [left_open] = interrupted_runs(site.store)
        assert run_virtual(recover(site.runtime, left_open)).restored
        assert (list(site.plant.writes), site.store.runs.open()) == ([], [])
