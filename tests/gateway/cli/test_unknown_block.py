"""From `discover` to a finished config, for a block that fits no profile."""

import asyncio
import re
from contextlib import asynccontextmanager, nullcontext
from unittest.mock import patch

import pytest
import pytest_asyncio

from gateway.cli.observe import observe_loops
from gateway.config import load_config
from gateway.workers import compute_in_process
from simulators import Plant, PlantSpec
from simulators.server import serve
from tests.gateway.cli.discovering import discover
from tests.gateway.cli.in_process import invoke
from tests.support.observed import JitteryLink, keep_moving_sp
from tests.support.virtual import run_virtual

pytestmark = pytest.mark.asyncio(loop_scope="module")

TRUTH = {
    "form": "parallel",
    "proportional": "band",
    "basis": "percent_of_span",
    "integral": "rate",
    "time_unit": "min",
    "action": "direct",
}
LOOP = {
    "process": {"gain": -2, "lags": [0.6], "delay": 0.2},
    "block": TRUTH | {"scan": 0.05},
    "gains": {"gain": 125, "integral": 50},
    "pv_range": [0, 400],
    "hidden": ["Form", "Proportional", "Basis", "Integral", "TimeUnit", "Action", "Scan"],
}


@pytest.fixture(scope="module")
def plant():
    return Plant(PlantSpec(loops={"TIC": LOOP}))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def found(plant):
    async with serve(plant) as url:
        yield await discover(url)


@pytest.fixture
def draft(found, tmp_path):
    """Uncommented, and with its blanks filled in."""
    text = re.sub(r"(?m)^  # ", "  ", found.stdout)
    text = text.replace("auto: null, manual: null", "auto: 1, manual: 0")
    text = text.replace("scan: 100ms", "scan: 50ms")
    text += "    limits: {pv: [0, 400]}\n    test: {step: 5, sample_period: 50ms, timeout: 1h}\n"
    path = tmp_path / "draft.yaml"
    path.write_text(text, encoding="utf-8")
    return path


async def check(*arguments):
    return await asyncio.to_thread(invoke, "check", *arguments)


async def test_the_draft_has_the_tags_and_guesses_no_convention(found):
    assert (found.exit_code, "only drafts" in found.stderr) == (1, True)
    assert "#     gain: nsu=urn:plant;s=TIC.Gain\n" in found.stdout
    assert all(f"#     {key}: unknown\n" in found.stdout for key in TRUTH)


async def test_a_block_that_is_named_like_a_structure_is_not_taken_for_its_parent():
    async with serve(Plant(PlantSpec(loops={"Par": LOOP}))) as url:
        found = await discover(url)
    assert re.findall(r"(?m)^  # (\w+):$", found.stdout) == ["Par"]


@pytest.mark.parametrize("command", [["check"], ["tune", "TIC"]])
async def test_nothing_else_takes_a_key_that_is_unknown(draft, command):
    result = await asyncio.to_thread(invoke, command[0], draft, *command[1:])
    assert result.exit_code == 2
    assert "still unknown: form, proportional" in result.stderr


async def test_a_watch_over_opc_ua_reads_the_loop_and_writes_nothing(plant, draft):
    result = await check(draft, "--online", "--observe", "--for", "50ms")
    assert (result.exit_code, list(plant.writes)) == (1, []), result.output
    assert "readings in automatic" in result.stdout


async def test_what_is_observed_finishes_the_draft(draft):
    """The watch is in virtual time, since what it can tell turns on when each reading comes."""
    watched = Plant(PlantSpec(loops={"TIC": LOOP}))

    @asynccontextmanager
    async def link(_):
        moving = asyncio.ensure_future(keep_moving_sp(watched.loops["TIC"], every=1.5))
        yield JitteryLink(watched, 0.003)
        moving.cancel()

    def watch(*arguments):
        with patch("asyncio.run", run_virtual):
            return observe_loops(*arguments)

    with patch.multiple(
        "gateway.cli.observe",
        observe_loops=watch,
        OpcUaLink=link,
        Workers=lambda: nullcontext(compute_in_process),
    ):
        result = await check(draft, "--online", "--observe", "--for", "1min")
    assert (result.exit_code, list(watched.writes)) == (0, []), result.output
    seen = dict(re.findall(r"(?m)^  (\w+): (\w+)$", result.stdout))
    assert seen == TRUTH
    assert "The derivative is off" in result.stdout
    assert "a `pv_range` 400 wide" in result.stdout
    seen["derivative_time_unit"] = "min"
    text = re.sub(r"(\w+): unknown", lambda key: f"{key[1]}: {seen[key[1]]}", draft.read_text())
    draft.write_text(text)
    assert load_config(draft).loops["TIC"].block.form == "parallel"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--observe"], "--observe needs --online"),
        (["--online", "--for", "1min"], "need --observe"),
        (["--online", "--observe", "--for", "soon"], "--for: 'soon'"),
        (["--online", "--observe", "--for", "0"], "above 0"),
        (["--online", "--observe", "--loop", "TIK"], "TIK"),
    ],
)
async def test_wrong_options(draft, options, message):
    result = await check(draft, *options)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
