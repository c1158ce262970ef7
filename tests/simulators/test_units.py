import math

import pytest
from asyncua import Client, ua
from pydantic import ValidationError

from simulators import Plant, PlantSpec
from simulators.server import serve

MODES = {"auto": 1, "manual": 0, "cascade": 2}


def plant_of(**loops):
    return Plant(PlantSpec.model_validate({"loops": loops}))


def pair(path, mode="manual", noise=0):
    own = {"process": {"gain": 2, "lags": [5], "delay": 1, "noise": noise}, "start": {"mode": mode}}
    return {"A": own | {"coupled": {"B": path}}, "B": own}


def cascade(master=None, slave=None):
    """The master's 0 to 100 % is the slave's 100 to 300."""
    return {
        "M": {"process": {"gain": 2, "lags": [20]}, "slave": "S"} | (master or {}),
        "S": {
            "process": {"gain": 4, "lags": [2]},
            "block": {"modes": MODES},
            "pv_range": [100, 300],
            "gains": {"gain": 0.25, "integral": 2},
            "start": {"sp": 200, "mode": "cascade"},
        }
        | (slave or {}),
    }


@pytest.mark.parametrize(("member", "value"), [("OP", 53), ("Load", 3)])
@pytest.mark.parametrize(
    ("path", "response"),
    [({"lags": [7]}, lambda t: 1 - math.exp(-t / 7)), ({"integrating": True}, lambda t: t)],
)
def test_a_valve_and_its_load_act_through_the_cross_path(member, value, path, response):
    plant = plant_of(**pair(path | {"gain": -0.5, "delay": 2.03}))
    plant.loops["B"].set(member, value)  # it acts from the next scan, at 0.1 s
    plant.advance_to(10)
    assert plant.loops["A"].true_pv == pytest.approx(50 - 1.5 * response(10 - 2.13))


def test_closed_loops_settle_where_the_gain_matrix_says():
    plant = plant_of(**pair({"gain": 1.2, "lags": [7]}, "auto"))
    plant.loops["B"].set_sp(60)
    plant.advance_to(1500)
    assert plant.loops["B"].output == pytest.approx(55, abs=0.01)
    assert plant.loops["A"].output == pytest.approx(50 - 5 * 1.2 / 2, abs=0.01)


def test_the_course_does_not_depend_on_reads():
    read, unread = (plant_of(**pair({"gain": 1, "lags": [3]}, "auto", 0.5)) for _ in range(2))
    for step in range(100):
        read.clock.skip_to(0.37 * step)
        read.loops["AB"[step % 2]].get("PV")
    for plant in (read, unread):
        plant.clock.skip_to(40)
        plant.loops["B"].set_sp(55)
        plant.clock.skip_to(50)
    assert read.loops["A"].get("PV") == unread.loops["A"].get("PV") != 50


def test_a_master_acts_through_its_slave():
    plant = plant_of(**cascade({"start": {"mode": "manual"}}))
    master, slave = plant.loops.values()
    master.set_op(55)
    plant.advance_to(0.1)
    assert (slave.mode, slave.sp) == ("cascade", 210)
    plant.advance_to(20)
    # The slave's PI cancels its lag, and leaves a closed loop with a lag of 2 s.
    response = 1 - (20 * math.exp(-1) - 2 * math.exp(-10)) / 18
    assert master.true_pv == pytest.approx(50 + 10 * response, abs=0.05)


@pytest.mark.parametrize("tracks", [True, False])
def test_out_of_cascade_the_slave_keeps_its_sp_and_still_moves_the_master(tracks):
    plant = plant_of(**cascade({"tracks_slave": tracks}))
    master, slave = plant.loops.values()
    slave.set_mode("manual")
    slave.set_op(55)
    plant.advance_to(600)
    assert (slave.sp, master.true_pv) == (200, pytest.approx(70))
    slave.set_mode("cascade")
    plant.advance_to(600.1)
    assert slave.sp == pytest.approx(200 if tracks else 100, abs=0.1)


@pytest.mark.parametrize(
    ("loops", "problem"),
    [
        (cascade({"slave": "X"}), "loops.M.slave: no other loop is named X"),
        (cascade({"coupled": {"M": {"gain": 1}}}), "loops.M.coupled: no other loop is named M"),
        (cascade({"block": {"scan": 1}}), "same block.scan"),
        (cascade({"start": {"op": 40}}), "SP of 180, but S starts at 200"),
        (cascade({"vendor": "codesys-pid"}), "plain blocks"),
        (cascade({"process": {"gain": 1, "rate_limit": 1}}), "no valve"),
        (cascade(slave={"slave": "M"}), "circle"),
        (cascade(slave={"block": {}, "start": {"sp": 200}}), "S needs block.modes.cascade"),
        (cascade(slave={"block": {"modes": {"cascade": 1}}}), "a third value"),
        (cascade() | {"N": cascade()["M"]}, "more than one master"),
    ],
)
def test_a_link_that_cannot_be_made_is_named(loops, problem):
    with pytest.raises(ValidationError, match=problem):
        plant_of(**loops)


async def test_a_client_leads_the_slave_through_the_server():
    plant = plant_of(**cascade({"start": {"mode": "manual"}}))
    async with serve(plant) as url, Client(url) as client:
        index = await client.get_namespace_index("urn:plant")
        op, sp, mode = (client.get_node(f"ns={index};s={s}") for s in ("M.OP", "S.SP", "S.Mode"))
        await op.write_attribute(
            ua.AttributeIds.Value, ua.DataValue(ua.Variant(55.0, ua.VariantType.Float))
        )
        plant.advance_to(plant.time + 1)
        assert (await sp.read_value(), await mode.read_value()) == (210, 2)
