"""A person's commands beside other processes, over real OPC UA."""

import getpass
import json
import socket

import pytest

from tests.gateway.cli.in_process import invoke, records
from tests.gateway.cli.served_plant import ServedPlant
from tests.support.processes import autotuner, free_port, started, wait_for


@pytest.fixture(scope="module")
def plant():
    with ServedPlant("Abort", "Approve", "Reject") as plant:
        yield plant


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_another_process_cannot_drive_the_loop_but_can_abort_its_run(plant, tmp_path):
    # Slow sampling keeps the run going for as long as the other commands may take to start.
    test = {"sample_period": 1, "timeout": 600}
    config, found = plant.config(tmp_path, "Abort", test=test), plant.settings("Abort")
    with started("tune", config, "Abort") as process:
        assert "preflight" in process.stderr.readline()
        [second] = records("tune", config, "Abort", code=1)
        assert "Another run is under way" in second["reasons"][0]
        done = invoke("abort", config, "Abort")
        assert (done.exit_code, plant.settings("Abort")) == (0, found)
        output, _ = process.communicate(timeout=60)
    assert process.returncode == 1
    assert f"Aborted by {getpass.getuser()}" in output


def test_decisions_beside_a_daemon(plant, tmp_path):
    port, found = free_port(), plant.settings("Approve")
    config = plant.config(
        tmp_path, "Approve", "Reject", write="approve", http={"listen": f"127.0.0.1:{port}"}
    )
    with started("run", config) as daemon:
        wait_for(lambda: is_listening(port))
        tuned = autotuner("tune", config, "Approve", "Reject", "--json")
        proposed, other = map(json.loads, tuned.stdout.splitlines())
        assert invoke("status", config).stdout.count("awaiting approval") == 2

        assert invoke("reject", config, "Reject").exit_code == 0
        [refusal] = records("approve", config, other["run"], code=1)
        assert (refusal["loop"], refusal["run"], refusal["outcome"]) == ("Reject", None, "refused")
        assert refusal.keys() == proposed.keys()

        approved = json.loads(autotuner("approve", config, "Approve", "--json").stdout)
        assert plant.settings("Approve")["Gain"] == proposed["after"]["gain"]
        assert autotuner("rollback", config, approved["run"]).returncode == 0
        assert plant.settings("Approve") == plant.settings("Reject") == found

        history = records("history", config, "Approve")
        assert [run["kind"] for run in history] == ["rollback", "approve", "tune"]
        assert sum(len(run["writes"]) for run in history) == len(plant.written("Approve"))
        shown = invoke("history", config, approved["run"]).stdout
        assert f"approve by {getpass.getuser()}: Gain 0.1 →" in shown
        assert "confirmed" in shown

        daemon.terminate()
        _, log = daemon.communicate(timeout=60)
    assert (daemon.returncode, "recovering" in log, "Traceback" in log) == (0, False, False)
