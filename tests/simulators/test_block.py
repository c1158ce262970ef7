from math import inf, isfinite, nan

import pytest

PARALLEL = {"form": "parallel"}
SERIES = {"form": "series"}


def gains(gain, integral=0, derivative=0):
    return {"gain": gain, "integral": integral, "derivative": derivative}


@pytest.mark.parametrize(
    ("block", "numbers", "change"),
    [
        ({}, gains(3), 6),
        ({}, gains(3, 5), 6 + 12),
        ({}, gains(3, 5, 4), 6 + 12),  # the derivative does not see the SP
        (SERIES, gains(3, 5, 4), 6 + 12),
        (PARALLEL, gains(3, 5), 6 + 4),
        ({"integral": "rate"}, gains(3, 0.1), 6 + 6),
        ({"integral": "rate"}, gains(3, 0), 6),
        ({"time_unit": "min"}, gains(3, 0.5), 6 + 2),
        ({"time_unit": "ms"}, gains(3, 20_000), 6 + 3),
        ({"proportional": "band"}, gains(25, 20), 8 + 4),
        ({"basis": "percent_of_span"}, gains(4, 10), 2 + 2),
        ({"action": "direct"}, gains(3, 5), -18),
        ({"action": "signed"}, gains(-3, 5), -18),
        (PARALLEL | {"integral": "rate", "time_unit": "min"}, gains(3, 30), 6 + 10),
        (PARALLEL | {"proportional": "band"}, gains(25, 20), 8 + 1),
        (PARALLEL | {"basis": "percent_of_span"}, gains(4, 10), 2 + 0.5),
        (PARALLEL | {"action": "signed"}, gains(-3, -5), -10),
        (PARALLEL, gains(0, 5, 1), 4),
    ],
)
def test_output_after_an_error_of_2_for_10_seconds(make_plant, block, numbers, change):
    plant = make_plant(block=block, gains=numbers, pv_range=[-100, 300])
    plant.loops["L"].set("SP", 52)
    plant.advance_to(10)
    assert plant.loops["L"].get("OP") == pytest.approx(50 + change)


# The PV ramps at 0.1/s for 10 s: error -1, its integral -5, its slope -0.1.
@pytest.mark.parametrize(
    ("block", "numbers", "change"),
    [
        ({}, gains(2, 0, 4), -2 * (1 + 0.4)),
        ({}, gains(2, 5, 4), -2 * (1 + 1 + 0.4)),
        ({"time_unit": "min"}, gains(2, 0, 0.05), -2 * (1 + 0.3)),
        ({"action": "direct"}, gains(2, 0, 4), 2 * (1 + 0.4)),
        # The lead-lag puts the PV 3.6 s ahead, after a transient of area 3.6 * 0.1 * 0.4.
        (SERIES, gains(2, 0, 4), -2 * 1.36),
        (SERIES, gains(2, 5, 4), -2 * (1.36 + (5 + 3.6 - 0.144) / 5)),
        (PARALLEL, gains(2, 0, 4), -(2 + 0.4)),
        (PARALLEL, gains(2, 5, 4), -(2 + 1 + 0.4)),
        (PARALLEL | {"action": "signed"}, gains(-2, -5, -4), 2 + 1 + 0.4),
        (PARALLEL | {"basis": "percent_of_span"}, gains(2, 5, 4), -(2 + 1 + 0.4) / 2),
    ],
)
def test_output_on_a_ramp_of_the_pv(make_plant, block, numbers, change):
    plant = make_plant(
        process={"gain": 0, "drift": 0.1},
        block=block | {"scan": "10ms"},
        gains=numbers,
        pv_range=[0, 200],
    )
    plant.advance_to(10)
    assert plant.loops["L"].get("OP") == pytest.approx(50 + change, abs=0.005)


@pytest.mark.parametrize(("form", "peak"), [("ideal", 12), ("series", 10), ("parallel", 12)])
def test_the_filter_bounds_the_kick_from_a_step_of_the_pv(make_plant, form, peak):
    plant = make_plant(
        process={"gain": 1, "delay": 1, "loads": [{"at": 0, "size": 1}]},
        block={"form": form, "filter_n": 5, "scan": "1ms"},
        gains=gains(2, 0, 10),
    )
    plant.advance_to(1.001)
    assert plant.loops["L"].get("OP") == pytest.approx(50 - peak, abs=0.02)


@pytest.mark.parametrize("time_in_manual", [0, 5])
def test_transfer_to_automatic_is_bumpless(make_plant, time_in_manual):
    plant = make_plant(gains=gains(3, 30, 2))
    loop = plant.loops["L"]
    loop.set("Mode", 0)
    loop.set("SP", 60)
    loop.set("OP", 20)
    plant.advance_to(time_in_manual)
    loop.set("Mode", 1)
    plant.advance_to(time_in_manual + 0.1)
    assert loop.get("OP") == pytest.approx(20.1)  # one scan of integral action


@pytest.mark.parametrize("sign", [1, -1])
def test_the_integral_does_not_wind_up(make_plant, sign):
    plant = make_plant(gains=gains(1, 1))
    loop = plant.loops["L"]
    loop.set("SP", 50 + 10 * sign)
    plant.advance_to(100)
    assert loop.get("OP") == 50 + 50 * sign
    loop.set("SP", 50)
    plant.advance_to(100.1)
    assert loop.get("OP") == pytest.approx(50 + 40 * sign)


def test_a_gain_change_bumps_the_output_by_its_share_of_the_error(make_plant):
    plant = make_plant(gains=gains(1))
    loop = plant.loops["L"]
    loop.set("SP", 54)
    plant.advance_to(1)
    loop.set("Gain", 3)
    plant.advance_to(1.1)
    assert loop.get("OP") == 54 + 2 * 4


@pytest.mark.parametrize(
    ("mode", "written", "held"),
    [("auto", 70, 50), ("manual", 70, 70), ("manual", 170, 100), ("manual", nan, 50)],
)
def test_what_the_next_scan_makes_of_a_written_output(make_plant, mode, written, held):
    plant = make_plant(start={"mode": mode})
    loop = plant.loops["L"]
    loop.set("OP", written)
    assert loop.get("OP") == pytest.approx(written, nan_ok=True)
    plant.advance_to(0.1)
    assert loop.get("OP") == held


@pytest.mark.parametrize("block", [{}, SERIES | {"proportional": "band"}, PARALLEL])
@pytest.mark.parametrize("member", ["Gain", "Ti", "Td", "SP", "Load"])
def test_nonsense_does_not_crash_the_plant(make_plant, block, member):
    process = {"gain": 2, "lags": [1], "noise": 0.1, "quantum": 0.01}
    plant = make_plant(process=process, block=block, gains=gains(1, 5, 1))
    loop = plant.loops["L"]
    for second, value in enumerate([0, -1, nan, inf, -inf, 3e38, 1e-44, 1], start=1):
        loop.set(member, value)
        plant.advance_to(second)
        assert 0 <= loop.get("OP") <= 100
        assert isfinite(loop.get("PV"))
        assert isfinite(loop.iae)
