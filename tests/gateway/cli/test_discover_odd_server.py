"""Discovery on a server with short pages, cycles, numeric ids and awkward names."""

import re

import pytest
import pytest_asyncio
from asyncua import ua

from tests.gateway.cli.discovering import checked, discover
from tests.gateway.cli.odd_server import CODESYS, OddServer

pytestmark = pytest.mark.asyncio(loop_scope="module")

NAMES = {
    'it\'s "TIC" #1: a': 'it\'s "TIC" #1: a',
    "温度控制": "温度控制",
    "x\n    write: auto\x1b[2J\u2028": "x write: auto [2J",
    "<<": "loop",
    "null": "null",
    "007": "007",
}
HOME_MADE = {"Pv": 1.0, "Sp": 1.0, "Out": 1.0, "Auto": True, "Kp": 1.0, "Ti": 1.0}
PROFILE = """
title: Our own block
members: {pv: Pv, sp: Sp, op: Out, mode: Auto, gain: Kp, integral: Ti}
block: {form: ideal, proportional: gain, basis: engineering, integral: time, time_unit: s,
        action: reverse, modes: {auto: true, manual: false}}
"""


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def odd():
    async with OddServer().running() as odd:
        objects = odd.server.nodes.objects
        names = await odd.add(objects, "Names")
        for name in NAMES:
            await odd.add(names, name, CODESYS, name if name.isprintable() else None)
        await odd.add(names, "Unspellable", CODESYS, "two\nlines")
        for line in ("Line1", "Line2", "Line2"):
            folder = await odd.add(objects, line)
            block = await odd.add(folder, "PID", CODESYS)
            await folder.add_reference(objects, ua.ObjectIds.HasComponent, bidirectional=False)
            await folder.add_reference(folder, ua.ObjectIds.HasComponent, bidirectional=False)
        await names.add_reference(block, ua.ObjectIds.HasComponent, bidirectional=False)
        pv = await block.get_child("2:ACTUAL")
        await pv.add_property(ua.NodeId("range", 2), "0:EURange", ua.Range(-5.0, 15.0))
        s7 = await odd.add(objects, "S7", identifier='"S7"')
        await odd.add(s7, "Inputs", CODESYS, "inputs", member_id='"S7"."{1}"')
        await odd.add(objects, "Home\nmade", HOME_MADE, "own")
        await odd.add(objects, "Partial", {k: v for k, v in CODESYS.items() if k != "TV"}, "part")
        odd.secret.add((await odd.add(objects, "Secret", identifier="secret")).nodeid)
        await odd.add(objects, "Wide", {f"v{n}": 0.0 for n in range(520)}, "wide")
        yield odd


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def found(odd):
    return await discover(odd.url)


async def test_each_block_is_found_once_under_a_name_of_its_own(odd, found, tmp_path):
    loops = (await checked(found, tmp_path)).loops
    assert set(loops) == {*NAMES.values(), "Line1.PID", "Line2.PID", "Names.PID", "S7"}
    assert {loop.write for loop in loops.values()} == {"never"}
    assert all(line.isprintable() for line in found.stdout.split("\n"))
    assert re.fullmatch(r"nsu=urn:odd;i=\d+", loops["Line1.PID"].tags.gain)
    assert loops["S7"].base == 'nsu=urn:odd;s="S7"'
    assert loops["Names.PID"].pv_range == (-5, 15)


async def test_it_stays_out_of_the_server_object_and_of_blocks(odd, found):
    assert ua.NodeId("wide.v519", 2) in odd.browsed
    assert ua.NodeId(ua.ObjectIds.Server) not in odd.browsed
    assert ua.NodeId("007.KP", 2) not in odd.browsed
    assert not odd.open_points


async def test_what_it_could_not_use_is_in_comments(found):
    assert "#   Home made (nsu=urn:odd;s=own): its members are named like" in found.stdout
    assert "like codesys-pid, but without TV" in found.stdout
    assert "would not list 1 of its nodes, such as nsu=urn:odd;s=secret" in found.stdout
    assert "  # Unspellable:" in found.stdout


@pytest.mark.parametrize(
    ("bound", "value", "exit_code"), [("nodes", 12, 0), ("depth", 1, 0), ("time", 0, 1)]
)
async def test_a_bound_that_cuts_the_search_short_is_named(odd, bound, value, exit_code):
    result = await discover(odd.url, f"--max-{bound}", value)
    assert f"cut short by --max-{bound} {value}." in result.stderr
    assert (result.exit_code, "cut short" in result.stdout) == (exit_code, exit_code == 0)
    assert "Line1" not in result.stdout
    assert not odd.open_points


async def test_a_profile_of_ones_own(odd, tmp_path):
    options = ("--from", "ns=2;s=own", "--profile-dir", tmp_path / "profiles")
    (tmp_path / "profiles").mkdir()
    profile = tmp_path / "profiles" / "ours.yaml"
    profile.write_text(PROFILE)
    config = await checked(await discover(odd.url, *options), tmp_path)
    assert config.loops["Home made"].profile == "ours"

    profile.write_text(PROFILE.replace("action: reverse,", ""))
    never_guessed = await discover(odd.url, *options)
    assert never_guessed.exit_code == 1
    assert "block.action: this key is required" in never_guessed.stderr


async def test_an_encrypted_server_is_trusted_by_the_fingerprint_it_shows(odd, tmp_path):
    options = ("--from", "ns=2;s=007", "--pki-dir", tmp_path / "pki")
    refused = await discover(odd.url, *options, security=())
    assert refused.exit_code == 1
    assert "pass it with --fingerprint" in refused.stderr
    fingerprint = re.search(r"SHA-256 ([0-9A-F:]+)", refused.stderr)[1]
    result = await discover(odd.url, *options, security=("--fingerprint", fingerprint))
    server = (await checked(result, tmp_path)).servers["plc"]
    assert (server.security, server.fingerprint) == ("encrypted", fingerprint)
