"""What holds for every block. The traps of each are in test_vendor_traps.py."""

import math

import pytest
from pydantic import ValidationError

from simulators.vendors import VENDOR_BLOCKS

# Kc = 2, Ti = 30 s and Td = 3 s, in each block's own units.
SECONDS, MILLISECONDS, MINUTES = (2, 30, 3), (2, 30_000, 3000), (2, 0.5, 0.05)
GAINS = {
    None: SECONDS,
    "siemens-pid-compact": SECONDS,
    "siemens-pid-compact-v3": SECONDS,
    "siemens-pid-temp": SECONDS,
    "siemens-cont-c": MILLISECONDS,
    "siemens-tcont-cp": SECONDS,
    "rockwell-p-pide": MINUTES,
    "rockwell-p-pide-4": MINUTES,
    "rockwell-pide": MINUTES,
    "rockwell-pid": MINUTES,
    "codesys-pid": SECONDS,
    "beckhoff-ctrl-pid": MILLISECONDS,
    "schneider-pidff": MILLISECONDS,
    "br-mtbasics-pid": SECONDS,
    "oscat-ctrl-pid": SECONDS,
}
every_block = pytest.mark.parametrize("vendor", [None, *VENDOR_BLOCKS])


def gains_of(vendor):
    return dict(zip(("gain", "integral", "derivative"), GAINS[vendor], strict=True))


@pytest.mark.parametrize(
    ("vendor", "action", "sign"),
    [(vendor, "reverse", 1) for vendor in GAINS]
    + [(vendor, "direct", -1) for vendor in GAINS if vendor != "siemens-pid-temp"],
)
def test_the_law_in_force_is_the_law_that_runs(make_plant, vendor, action, sign):
    plant = make_plant(vendor=vendor, gains=gains_of(vendor), block={"action": action})
    loop = plant.loops["L"]
    plant.advance_to(1)
    assert (loop.mode, loop.automatic, loop.sp, loop.output) == ("auto", True, 50, 50)
    assert loop.law[:3] == pytest.approx((sign * 2, sign / 15, sign * 6))
    loop.set_sp(50.25)
    plant.advance_to(31)
    assert loop.output == pytest.approx(50 + sign * (0.5 + 0.5), abs=1e-4)


@every_block
def test_an_operator_works_every_block_alike(make_plant, vendor):
    plant = make_plant(vendor=vendor, op_range=[20, 220])
    loop = plant.loops["L"]
    starting = loop.law
    assert starting.proportional / starting.integral == pytest.approx(30)
    loop.set_mode("manual")
    plant.advance_to(1)
    assert (loop.mode, loop.automatic, loop.output) == ("manual", False, pytest.approx(50))
    loop.set_op(70)
    loop.set_gains(*GAINS[vendor])
    plant.advance_to(2)
    assert loop.output == pytest.approx(70)
    loop.set_mode("auto")
    plant.advance_to(3)
    assert loop.mode == "auto"
    assert loop.gains == pytest.approx(GAINS[vendor])
    assert loop.output == pytest.approx(50 if vendor == "oscat-ctrl-pid" else 70)
    plant.restart(0, reset_gains=True)
    plant.advance_to(4)
    assert loop.law[:3] == starting[:3]
    assert not plant.writes


@every_block
def test_the_watchdog_ends_manual(make_plant, vendor):
    plant = make_plant(vendor=vendor, start={"mode": "manual"}, watchdog=1)
    loop = plant.loops["L"]
    loop.set("Heartbeat", 1)
    plant.advance_to(0.5)
    assert (loop.mode, loop.output) == ("manual", 50)
    plant.advance_to(2)
    assert loop.mode == "auto"


@every_block
@pytest.mark.parametrize("value", [math.nan, math.inf, 0.0, -3e38])
@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_no_written_number_breaks_the_scan(make_plant, vendor, value, mode):
    for name, member in make_plant(vendor=vendor).loops["L"].members.items():
        if member.writable and member.data_type in ("Float", "Double"):
            plant = make_plant(vendor=vendor, start={"mode": mode})
            plant.loops["L"].set(name, value)
            plant.advance_to(0.3)
            assert math.isfinite(plant.loops["L"].output), name


@pytest.mark.parametrize(
    ("loop", "message"),
    [
        ({"start": {"mode": "cascade"}}, "no cascade mode"),
        ({"vendor": "codesys-pid", "start": {"mode": "cascade"}}, "no cascade mode"),
        ({"vendor": "codesys-pid", "block": {"form": "parallel"}}, "no parallel form"),
        ({"vendor": "codesys-pid", "block": {"time_unit": "min"}}, "cannot be chosen"),
        ({"vendor": "siemens-cont-c", "block": {"deadband": 20}}, "cannot be chosen"),
        ({"vendor": "rockwell-pid", "block": {"action": "signed"}}, "direction switch"),
        ({"vendor": "siemens-pid-temp", "block": {"action": "direct"}}, "only heats"),
        ({"vendor": "codesys-pid", "layout": "separate"}, "nothing in separate variables"),
        ({"vendor": "codesys-pid", "hidden": ["Kp"]}, "hidden: no member is named Kp"),
        ({"vendor": "codesys-pid", "members": {"Kp": 1}}, "no member named Kp"),
        ({"vendor": "codesys-pid", "members": {"MANUAL": 1}}, "members.MANUAL: 1 does not fit"),
    ],
)
def test_a_spec_must_suit_its_block(make_plant, loop, message):
    with pytest.raises(ValidationError, match=message):
        make_plant(**loop)


def test_the_plain_block_describes_itself(make_plant):
    loop = make_plant(block={"form": "series", "scan": 0.5}, pv_range=[0, 200]).loops["L"]
    described = [loop.get(name) for name in ("Form", "TimeUnit", "Scan", "PVHigh")]
    assert described == ["series", "s", 0.5, 200]
