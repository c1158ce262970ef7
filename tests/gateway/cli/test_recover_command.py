"""Killed processes and lost servers, over real OPC UA."""

import json
import os
import signal
import time
from contextlib import ExitStack

import pytest

from tests.gateway.cli.in_process import invoke
from tests.gateway.cli.served_plant import ServedPlant
from tests.support.processes import autotuner, free_port, started, wait_for


@pytest.fixture(scope="module")
def plant():
    with ServedPlant(
        "Step", "Gains", "Operator", "Daemon", "Restart", "SIGINT", "SIGTSTP"
    ) as plant:
        yield plant


def test_a_kill_in_mid_step_is_recovered(plant, tmp_path):
    config, found = plant.config(tmp_path, "Step"), plant.settings("Step")
    plant.kill_tune_at(config, "Step", {"OP"})
    assert plant.settings("Step")["Mode"] == 0
    status = invoke("status", config)
    assert (status.exit_code, "autotuner recover" in status.stdout) == (3, True)
    done = autotuner("recover", config)
    assert (done.returncode, plant.settings("Step")) == (0, found)
    assert done.stdout.startswith("Step: recovered")


def test_a_kill_between_two_gain_writes_ends_with_all_the_old_gains(plant, tmp_path):
    config, found = plant.config(tmp_path, "Gains"), plant.settings("Gains")
    plant.kill_tune_at(config, "Gains", {"Gain", "Ti"})
    left = plant.settings("Gains")
    assert sum(left[member] != found[member] for member in ("Gain", "Ti")) == 1
    done = autotuner("recover", config, "--json")
    assert (done.returncode, json.loads(done.stdout)["outcome"]) == (0, "rolled_back")
    assert plant.settings("Gains") == found


def test_recovery_leaves_an_operators_output_alone(plant, tmp_path):
    config = plant.config(tmp_path, "Operator")
    plant.kill_tune_at(config, "Operator", {"OP"})
    plant.operator_sets("Operator", "OP", 33)
    written = plant.written("Operator")
    done = autotuner("recover", config)
    assert (done.returncode, plant.written("Operator")) == (3, written)
    assert "op to 33, and that is left alone" in done.stdout
    assert invoke("recover", config, "--dismiss", "Operator").exit_code == 0
    assert invoke("status", config).exit_code == 0


@pytest.mark.parametrize(
    ("key", "moment"),
    [("SIGINT", "as the workers start"), ("SIGINT", "in mid-step"), ("SIGTSTP", "in mid-step")],
)
def test_ctrl_c_or_ctrl_z_restores_and_ends_the_workers(plant, tmp_path, key, moment):
    config, found = plant.config(tmp_path, key), plant.settings(key)
    with started("tune", config, key, start_new_session=True) as process:
        if moment == "in mid-step":
            plant.wait_for_step(key)
        else:
            assert "preflight" in process.stderr.readline()
            time.sleep(0.15)
        os.killpg(process.pid, getattr(signal, key))
        output, errors = process.communicate(timeout=60)  # the workers hold these pipes too
    assert (process.returncode, plant.settings(key)) == (1, found)
    assert f"Stopped by {key}" in output
    assert "Traceback" not in errors


def test_a_server_restart_with_one_run_alive_and_one_killed(plant, tmp_path_factory):
    """The two cases share an outage, because a server takes seconds to start."""
    http = {"listen": f"127.0.0.1:{free_port()}"}
    killed = plant.config(tmp_path_factory.mktemp("killed"), "Daemon", http=http)
    alive = plant.config(tmp_path_factory.mktemp("alive"), "Restart")
    found = plant.settings("Daemon")
    plant.kill_tune_at(killed, "Daemon", {"OP"})
    with started("tune", alive, "Restart", "--json") as process, ExitStack() as stack:
        plant.wait_for_step("Restart")
        plant.stop_server()
        try:
            done = autotuner("recover", killed, "--timeout", 1)
            daemon = stack.enter_context(started("run", killed))
            wait_for(lambda: "still trying" in daemon.stderr.readline())
            beside_daemon = invoke("recover", killed)
        finally:
            plant.start_server()
        assert done.returncode == 3
        assert "still trying" in done.stderr
        assert "NOT restored" in done.stdout
        assert beside_daemon.exit_code == 3
        assert "Another autotuner process" in beside_daemon.stdout

        wait_for(lambda: plant.settings("Daemon") == found)
        daemon.terminate()
        assert "Traceback" not in daemon.communicate(timeout=60)[1]
        output, _ = process.communicate(timeout=120)
    assert (process.returncode, json.loads(output)["outcome"]) == (1, "aborted")
    assert plant.settings("Restart") == found
