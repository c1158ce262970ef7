"""Discovery on a simulated plant that holds every vendor's block."""

import re

import pytest
import pytest_asyncio

from gateway.config import load_config
from simulators import Plant, PlantSpec
from simulators.server import serve
from simulators.vendors import VENDOR_BLOCKS
from tests.gateway.cli.discovering import checked, discover
from tests.support.processes import free_port

pytestmark = pytest.mark.asyncio(loop_scope="module")

LOOP = {"process": {"gain": 1}, "pv_range": [0, 400], "start": {"sp": 250}}
LOOPS = {
    **{vendor: LOOP | {"vendor": vendor} for vendor in VENDOR_BLOCKS},
    "simulated": LOOP | {"pv_unit": "°C"},
    "Scaled": LOOP | {"vendor": "siemens-cont-c", "members": {"LMN_FAC": 0.5, "LMN_OFF": 10}},
    "Idle": LOOP | {"vendor": "siemens-pid-compact", "members": {"Mode": 0}},
}


@pytest.fixture(scope="module")
def plant():
    return Plant(PlantSpec(loops=LOOPS))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def url(plant):
    async with serve(plant) as address:
        yield address


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def found(url):
    return await discover(url)


async def test_every_block_is_found_with_its_profile_and_only_monitored(found, plant, tmp_path):
    loops = (await checked(found, tmp_path)).loops
    expected = {name: name for name in [*VENDOR_BLOCKS, "simulated"]} | {"Scaled": "siemens-cont-c"}
    assert {name: loop.profile for name, loop in loops.items()} == expected
    for name, loop in loops.items():
        assert (loop.base, loop.write, loop.test) == (f"nsu=urn:plant;s={name}", "never", None)
        assert loop.op_range == (0, 100)
    assert "tags:" not in found.stdout
    assert "cut short" not in found.output
    assert not plant.writes


async def test_what_was_read_and_what_was_assumed_is_said(found):
    assert "pv_range: [0, 400]  # from PVLow and PVHigh, in °C" in found.stdout
    assert "pv_range: [0, 1000]  # ASSUMED" in found.stdout
    assert "scan: 100ms  # ASSUMED" in found.stdout


async def test_a_loop_that_check_would_refuse_is_a_comment(found):
    assert re.search(r"# Left out: .*modes.*\n  # Idle:", found.stdout)


async def test_the_commented_lines_make_a_test_once_filled_in(found, tmp_path):
    text = re.sub(r"(?m)^    # (limits|test):", r"    \1:", found.stdout)
    for blank, value in {"LOW": "10", "HIGH": "90", "STEP": "5", "never": "approve"}.items():
        text = re.sub(rf"\b{blank}\b", value, text)
    path = tmp_path / "filled.yaml"
    path.write_text(text, encoding="utf-8")
    assert all(loop.test for loop in load_config(path).loops.values())


async def test_the_start_may_be_a_block_itself(url, tmp_path):
    result = await discover(url, "--from", "ns=2;s=codesys-pid")
    assert list((await checked(result, tmp_path)).loops) == ["codesys-pid"]
    assert "nodes browsed: 1." in result.stderr


async def test_finding_nothing_gives_a_hint(url):
    result = await discover(url, "--from", "nsu=urn:plant;s=Idle.Retain")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "--profile-dir" in result.stderr


async def test_an_unsecured_server_needs_the_option(url, tmp_path):
    result = await discover(url, "--pki-dir", tmp_path, security=())
    assert (result.exit_code, result.stdout) == (1, "")
    assert "offers no security, and --security none was not given" in result.stderr


async def test_an_absent_server_is_one_sentence():
    result = await discover(f"opc.tcp://127.0.0.1:{free_port()}")
    assert result.exit_code == 1
    assert "the connection was refused" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "TIC101"], "--from: 'TIC101' is not a node id"),
        (["--from", "ns=2;s=Nope"], "has no node"),
        (["--from", "nsu=urn:other;i=1"], "has no namespace"),
        (["--username", "anna"], "--password-env"),
        (["--pause", "nan"], "--pause"),
    ],
)
async def test_wrong_usage(url, options, message):
    result = await discover(url, *options)
    assert result.exit_code == 2
    assert message in result.stderr
