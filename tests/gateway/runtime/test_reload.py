"""An edit of the config file ends the runs that it no longer allows, and no others."""

import asyncio
from contextlib import suppress

import pytest

from tests.support.library import Works
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual

SOON = "1 8 * * *"
OTHER_PV = loop_config()["tags"] | {"pv": "nsu=urn:plant;s=M.PV"}
WITHDRAWALS = [
    ({"L": {"write": "never"}}, "write_policy_lowered"),
    ({"L": {"write": "approve"}}, "write_policy_lowered"),
    ({"L": None}, "loop_removed"),
    ({"L": {"test": None}}, "test_removed"),
    ({"L": {"test": {"step": 1}}}, "config_changed"),
    ({"L": {"limits": {"pv": [30, 70]}}}, "config_changed"),
    ({"L": {"tags": OTHER_PV}}, "config_changed"),
    ({"L": {"tuning": {"max_ms": 1.7}}}, "config_changed"),
    ({"server": {"url": "opc.tcp://127.0.0.1:2"}}, "config_changed"),
]


def edited_in_mid_test(works, call, **edit):
    async def main():
        async with works.tuner() as tuner:
            task = asyncio.create_task(call(tuner))
            await works.until_written("OP")
            works.configure(**edit)
            await asyncio.wait([task], timeout=300)
            await tuner.status()
        assert not tuner.service.defects
        return await task

    return run_virtual(main())


async def tune(tuner):
    return await tuner.tune(["L"])


async def tune_all(tuner):
    return await tuner.tune()


async def serve(tuner):
    with suppress(TimeoutError):
        await asyncio.wait_for(tuner.serve(), 200)
    return await tuner.history()


def ending(record):
    return record["outcome"], [cause["code"] for cause in record["causes"]]


@pytest.mark.parametrize(("edit", "code"), WITHDRAWALS)
def test_a_run_ends_when_what_it_relies_on_changes(tmp_path, edit, code):
    works = Works(tmp_path)
    found = works.settings()
    [record] = edited_in_mid_test(works, tune, **edit)
    assert (ending(record), works.settings()) == (("aborted", [code]), found)


@pytest.mark.parametrize("call", [tune_all, serve])
@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"write": "never", "schedule": SOON}, "write_policy_lowered"),
        (None, "loop_removed"),
        ({"blackouts": "07:00-09:00", "schedule": SOON}, "window_withdrawn"),
    ],
)
def test_an_unattended_run_ends_too(tmp_path, call, keys, code):
    works = Works(tmp_path)
    works.configure(L={"schedule": SOON}, M={"test": None})
    found = works.settings()
    [record] = edited_in_mid_test(works, call, L=keys, M={"test": None})
    assert (ending(record), works.settings()) == (("aborted", [code]), found)


def test_an_approval_is_taken_back(tmp_path):
    works = Works(tmp_path, write="approve")
    found = works.settings()

    async def main():
        async with works.tuner() as tuner:
            await tuner.tune(["L"])
            approving = asyncio.create_task(tuner.approve("L"))
            await works.until_written("Gain")
            works.configure(L={"write": "never"})
            return await approving

    record = run_virtual(main())
    assert (record["outcome"], works.settings()) == ("rolled_back", found)
    assert record["causes"][0]["code"] == "write_policy_lowered"


@pytest.mark.parametrize("loops", [["L", "M"], None])
def test_a_waiting_run_never_starts(tmp_path, loops):
    works = Works(tmp_path, groups=["steam"], write="never")
    first, second = edited_in_mid_test(works, lambda tuner: tuner.tune(loops), M=None)
    assert (first["outcome"], ending(second)) == ("proposed", ("refused", ["loop_removed"]))
    assert {write.loop for write in works.plant.writes} == {"L"}


def test_the_later_of_two_runs_ends_when_they_come_to_share_a_group(tmp_path):
    works = Works(tmp_path, write="never")
    steam = {"groups": ["steam"]}
    first, second = edited_in_mid_test(works, tune_all, L=steam, M=steam)
    assert (first["outcome"], ending(second)) == ("proposed", ("aborted", ["group_joined"]))


def test_harmless_edits_end_neither_a_run_nor_a_wait(tmp_path):
    works = Works(tmp_path, groups=["steam"], write="never")
    edit = {"schedule": "0 3 * * *", "pv_unit": "bar", "write": "approve", "windows": "06:00-18:00"}
    records = edited_in_mid_test(works, tune_all, L=edit, M=edit, server={"max_tests": 2})
    assert [record["outcome"] for record in records] == ["proposed", "proposed"]


def test_a_bad_file_ends_nothing(tmp_path):
    works = Works(tmp_path)
    [record] = edited_in_mid_test(works, tune, L={"write": "perhaps"})
    assert record["outcome"] == "written"
