"""Real processes over real OPC UA."""

import json
import signal
import urllib.request

import pytest

from simulators import Plant, PlantSpec
from tests.support.processes import (
    autotuner,
    free_port,
    peek,
    simulated,
    started,
    wait_for,
    write_config,
)
from tests.support.rig import loop_config
from tests.support.truth import true_ms

QUICK = {
    "process": {"gain": 2, "lags": [1.0], "delay": 0.4, "noise": 0.02},
    "block": {"scan": 0.02},
    "gains": {"gain": 0.1, "integral": 1.5},
}
LOOPS = {
    "Good": QUICK,
    "Locked": QUICK | {"read_only": ["OP"]},
    "Dead": QUICK | {"process": {"gain": 0, "noise": 0.02}},
    "SIGINT": QUICK,
    "SIGTERM": QUICK,
}
SETTINGS = ("Mode", "SP", "Gain", "Ti", "Td")


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with simulated(tmp_path_factory.mktemp("plant"), LOOPS) as url:
        yield url


def config_for(folder, url, name, timeout=60, **keys):
    loop = loop_config(name, {"scan": 0.02}, {"sample_period": 0.04, "timeout": timeout})
    return write_config(folder, url, {"[b]L": loop}, **keys)


def test_tune_writes_gains_that_hold_on_the_true_process(url, tmp_path):
    config = config_for(tmp_path, url, "Good")
    assert autotuner("check", config, "--online").returncode == 0
    done = autotuner("tune", config, "[b]L", "--json")
    record = json.loads(done.stdout)
    assert (done.returncode, record["loop"], record["outcome"]) == (0, "[b]L", "written")
    mode, _, *numbers = peek(url, "Good", *SETTINGS)
    assert (mode, numbers) == (1, list(record["after"].values()))
    assert true_ms(Plant(PlantSpec(loops=LOOPS)).loops["Good"], numbers) <= 2


@pytest.mark.parametrize(
    ("name", "words"),
    [("Gone", "has no tag"), ("Locked", "is read-only"), ("Dead", "did not respond")],
)
def test_a_loop_that_cannot_be_tuned_is_left_as_it_was(url, tmp_path, name, words):
    found = peek(url, name, *SETTINGS)
    done = autotuner("tune", config_for(tmp_path, url, name, timeout=5), "[b]L")
    assert done.returncode == 1
    assert done.stdout.startswith("[b]L: ")
    assert words in done.stdout
    assert peek(url, name, *SETTINGS) == found


def test_tune_all_takes_up_only_what_is_left(url, tmp_path):
    loops = {
        name: loop_config(name, {"scan": 0.02}, {"sample_period": 0.04}, write="never")
        for name in ("Good", "Locked")
    }
    config = write_config(tmp_path, url, loops)
    first, second = autotuner("tune", config, "--all"), autotuner("tune", config, "--all", "--json")
    assert (first.returncode, second.returncode) == (1, 1)
    assert "1 proposed, 1 refused." in first.stdout
    good, locked = map(json.loads, second.stdout.splitlines())
    assert (good["done_earlier"], locked["outcome"]) == (True, "refused")


def test_check_online_points_at_the_line(url, tmp_path):
    config = config_for(tmp_path, url, "Locked")
    done = autotuner("check", config, "--online")
    line = int(done.stderr.split(":")[1])
    assert done.returncode == 2
    assert "Locked.OP" in config.read_text().splitlines()[line - 1]


@pytest.mark.parametrize("arguments", [("tune", "[b]L"), ("check", "--online")])
def test_an_unreachable_server(tmp_path, arguments):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    done = autotuner(arguments[0], config_for(tmp_path, url, "Good"), arguments[1])
    assert done.returncode == 1
    assert url in done.stdout + done.stderr


def test_an_unknown_loop_is_wrong_usage(tmp_path):
    done = autotuner("tune", config_for(tmp_path, "opc.tcp://127.0.0.1:1", "Good"), "[b]l")
    assert (done.returncode, done.stdout) == (2, "")
    assert "Did you mean '[b]L'?" in done.stderr


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_restores_the_loop(url, tmp_path, name):
    found = peek(url, name, *SETTINGS)
    with started("tune", config_for(tmp_path, url, name), "[b]L") as process:
        wait_for(lambda: peek(url, name, "Mode") == [0])
        process.send_signal(getattr(signal, name))
        output, _ = process.communicate(timeout=60)
    assert process.returncode == 1
    assert f"Stopped by {name}" in output
    assert peek(url, name, *SETTINGS) == found


def test_the_daemon_serves_what_it_reads_and_follows_its_config(url, tmp_path):
    listen = f"127.0.0.1:{free_port()}"

    def metrics():
        try:
            with urllib.request.urlopen(f"http://{listen}/metrics") as response:
                return response.read().decode()
        except OSError:
            return ""

    config = config_for(tmp_path, url, "Locked", http={"listen": listen})
    with started("run", config) as process:
        wait_for(lambda: 'autotuner_loop_sp{loop="[b]L"} 50.0' in metrics())
        good = config.read_text()
        config.write_text(good.replace("ideal", "idael"))
        wait_for(lambda: "not reloaded" in process.stderr.readline())
        assert 'autotuner_loop_sp{loop="[b]L"}' in metrics()
        config.write_text(good.replace("[b]L", "Renamed"))
        wait_for(lambda: 'autotuner_loop_sp{loop="Renamed"}' in metrics())
        assert 'autotuner_loop_sp{loop="[b]L"}' not in metrics()
        process.terminate()
        process.communicate(timeout=30)
    assert process.returncode == 0
