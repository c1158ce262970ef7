import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest
import yaml
from pydantic import ValidationError

from gateway.config import Config, LoopConfig

ROOT = Path(__file__).parents[3]


def test_the_example_loads_in_seconds_and_tuples(load, plant, tmp_path):
    config = load(plant())
    loop = config.loops["TIC-101"]
    assert config.state_dir == tmp_path / "state"
    assert (config.http.host, config.http.port) == ("127.0.0.1", 9740)
    assert (loop.block.scan, loop.test.sample_period, loop.test.timeout) == (0.1, 0.25, 1800)
    assert (loop.pv_limits, loop.op_limits) == ((60, 140), (10, 90))
    assert (loop.pv_span, loop.op_span) == (200, 100)
    assert Config.model_validate(config.model_dump()) == config


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "cp1252"), *((m, e) for m in ("", "\ufeff") for e in ("utf-8", "utf-16le", "utf-16be"))],
)
def test_notepads_forms_give_an_equal_config(load, plant, mark, encoding, newline):
    text = plant({"TIC-101": "Kühler °C"})
    saved = (mark + "# moved down\n" + text).replace("\n", newline).encode(encoding)
    assert load(saved) == load(text)


@pytest.mark.parametrize(
    ("old", "new", "attribute", "expected"),
    [
        ("step: 5", "step: 010", "test.step", 10.0),
        ("30min", "1e3", "test.timeout", 1000.0),
        ("30min", "1.5 h", "test.timeout", 5400.0),
        ("30min", "2d", "test.timeout", 172800.0),
        ("0 2 *", "0\u00a02  *", "schedule", "0 2 * * sun"),
        ("auto: 1", "auto: on", "block.modes.auto", "on"),
        ("auto: 1", "auto: 10:30", "block.modes.auto", "10:30"),
        ("auto: 1", "auto: true", "block.modes.auto", True),
        ("auto: 1", "auto: '1'", "block.modes.auto", "1"),
        ("auto: 1", "auto: 0x10", "block.modes.auto", 16),
        ("controller: pi", "max-ms: 1.8", "tuning.max_ms", 1.8),
        ("{controller: pi}", "", "tuning.controller", "pi"),
        (", op: [10, 90]", "", "op_limits", (0.0, 100.0)),
        ("derivative: nsu=urn:plant;s=TIC101.Td", "manual_op: nsu=urn:plant;s=TIC101.OP",
         "tags.derivative", None),
    ],
)  # fmt: skip
def test_values_mean_what_they_say(load, plant, old, new, attribute, expected):
    value = reduce(getattr, attribute.split("."), load(plant({old: new})).loops["TIC-101"])
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize("name", ["101", "007", "1.10", "no", "null", 'a/b "c"', "温度 1"])
def test_names_keep_their_spelling(load, plant, name):
    assert list(load(plant({"TIC-101": name})).loops) == [name]


def test_addresses(load, plant):
    edits = {":4840": "/ua", "127.0.0.1:9740": "'[::1]:0'", "boiler:": "01:", ": boiler": ": 01"}
    config = load(plant(edits))
    assert config.servers["01"].url == "opc.tcp://plc.example:4840/ua"
    assert (config.http.host, config.http.port) == ("::1", 0)


def test_an_online_check_can_point_at_a_line(load, plant):
    problem = load(plant()).problem(("loops", "TIC-101", "tags", "pv"), "no such tag", "Fix it.")
    assert str(problem) == "plant.yaml:12: loops.TIC-101.tags.pv: no such tag. Fix it."


def test_a_loop_validates_alone_with_its_rules(plant):
    loop = yaml.safe_load(plant())["loops"]["TIC-101"]
    assert LoopConfig.model_validate(loop).test.step == 5
    with pytest.raises(ValidationError, match="needs PV limits"):
        LoopConfig.model_validate({**loop, "limits": {}})


def test_loading_needs_no_heavy_imports():
    code = "import sys, gateway.config; assert not {'numpy', 'scipy', 'asyncua'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
