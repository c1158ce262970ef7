"""Berlin's clocks go forward on 28 March 2027 and back on 31 October."""

import pytest
from pydantic import ValidationError

from gateway.config import LoopConfig
from gateway.runtime.timetable import next_opening, next_scheduled
from tests.support.rig import loop_config
from tests.support.site import HOUR, at


def loop(**keys):
    test = {"timeout": "40min"}  # so a run is allowed an hour
    return LoopConfig.model_validate(loop_config(test=test, timezone="Europe/Berlin", **keys))


@pytest.mark.parametrize(
    ("start", "hours"), [("2027-03-27 00:00", [23.5, 23.5]), ("2027-10-30 00:00", [24, 25])]
)
def test_a_nightly_run_fires_once_a_night_across_a_clock_change(start, hours):
    nightly, times = loop(schedule="30 2 * * *"), [at(start)]
    for _ in range(3):
        times.append(next_scheduled(nightly, times[-1]))
    assert [(times[2] - times[1]) / HOUR, (times[3] - times[2]) / HOUR] == hours


def test_the_repeated_hour_does_not_fire_again_after_a_restart():
    second_two_oclock = at("2027-10-31 02:00") + HOUR
    assert next_scheduled(loop(schedule="30 2 * * *"), second_two_oclock) == at("2027-11-01 02:30")


@pytest.mark.parametrize(
    ("keys", "asked", "opens", "closes"),
    [
        ({"windows": "22:00-05:00"}, "06-01 12:00", "06-01 22:00", "06-02 05:00"),
        ({"windows": "22:00-05:00"}, "06-01 03:30", "06-01 03:30", "06-01 05:00"),
        ({"windows": "22:00-05:00"}, "06-01 04:30", "06-01 22:00", "06-02 05:00"),
        ({"windows": ["Sat,Sun", "fri 18:00-24:00"]}, "06-01 12:00", "06-04 18:00", "06-07 00:00"),
        ({"windows": "sun 02:00-03:30"}, "03-27 12:00", "04-04 02:00", "04-04 03:30"),
        (
            {"windows": "00:00-06:00", "blackouts": ["2027-06-02..2027-06-20", "00:30-02:00"]},
            "06-01 12:00",
            "06-21 02:00",
            "06-21 06:00",
        ),
    ],
)
def test_a_run_starts_only_where_it_can_finish(keys, asked, opens, closes):
    found = next_opening(loop(**keys), at(f"2027-{asked}"))
    assert found == (at(f"2027-{opens}"), at(f"2027-{closes}"))


def test_a_window_that_is_always_too_short():
    assert next_opening(loop(windows="02:00-02:30"), at("2027-06-01 12:00")) is None


@pytest.mark.parametrize("text", ["nights", "25:00-26:00", "2027-02-30", "10:00-10:00", ""])
def test_a_period_that_means_nothing(text):
    with pytest.raises(ValidationError, match=r"not a period|no such date|holds no time"):
        loop(windows=text)
