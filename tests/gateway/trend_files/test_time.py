import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def log(*stamps, name="time"):
    return f"{name};OP;PV\n" + "".join(f"{each};1;{row}.5\n" for row, each in enumerate(stamps))


@pytest.mark.parametrize(
    ("first", "second", "apart"),
    [
        ("51.5", "52", 0.5),
        ("1726543779.5", "1726543781.75", 2.25),
        ("1726543779500", "1726543781750", 2.25),
        ("10:00:00", "10:00:01,5", 1.5),
        ("59:59.5", "00:00.5", 1),
        ("2024-02-28 23:59:59.9", "2024-03-01T00:00:00", 86400.1),
        ("2024/1/2 9:05", "2024/1/2 10:05", 3600),
        ("31.12.2023 23:59:59", "01.01.2024 00:00:01", 2),
        ("1/31/24 11:59:59 PM", "2/1/24 12:00:01 AM", 2),
        ("01/02/2024 11:59:00 am", "01/02/2024 12:01:00 pm", 120),
        ("31-Mar-24 23:59:00", "01-Apr-24 00:00:00", 60),
        ("Oct 1, 2024 1:00:00 PM", "Tuesday, October 1, 2024 1:00:05 PM", 5),
        ("3. März 2024 10:00:00", "3. März 2024 10:00:02", 2),
        ("2024-10-27T02:59:59+02:00", "2024-10-27T02:00:00+01:00", 1),
        ("2024-10-27 02:59:59 CEST", "2024-10-27 02:00:00 CET", 1),
        ("2024-01-01T05:00:00Z", "2024-01-01T00:00:03-0500", 3),
        ("20240101235959", "20240102000001", 2),
    ],
)
def test_spellings(read, first, second, apart):
    assert_allclose(read(log(first, second)).trend.time, [0, apart])


@pytest.mark.parametrize(
    ("text", "options", "apart"),
    [
        (log(0, 500, name="time(ms)"), {}, 0.5),
        (log(0, 2, name="t_min"), {}, 120),
        ("time;OP;PV\nmin;%;°C\n0;1;2\n2;1;3\n", {}, 120),
        (log(0, 2), {"time_unit": "h"}, 7200),
        (log("45000,5", "45000,75", name="Date"), {}, 21600),
        (log("10:30", "10:31"), {"time_unit": "min"}, 1),
        (log("10:30", "10:31", name="time (hh:mm)"), {}, 60),
        ("date time OP PV\n2024-01-01 23:59:59 1 2\n2024-01-02 00:00:01 1 3\n", {}, 2),
        ("a,b,OP,PV\n23:59:59,2024-01-01,1,2\n00:00:01,2024-01-02,1,3\n", {"time": "b,a"}, 2),
    ],
)
def test_units_and_two_columns(read, text, options, apart):
    assert_allclose(read(text, **options).trend.time, [0, apart])


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (("10:30", "10:31"), "--time-unit h"),
        (("45000.5001", "45000.5002"), "--time-unit d"),
        (("13/01/2024 10:00", "01/14/2024 10:00"), "mixes orders"),
        ((0, 1, 2, 3, 4, 5, 6, 0, 1), "line 9: time jumps back by 6 s"),
        ((5, 5), "no two PV readings"),
    ],
)
def test_refusals(refusal, stamps, message):
    assert message in refusal(log(*stamps))


def test_day_or_month_first(read, refusal):
    text = log("01/02/2024 23:59:59", "02/02/2024 00:00:00")
    assert "--date-order dmy or mdy" in refusal(text)
    assert read(text, date_order="dmy").trend.time[1] == 1
    assert read(text, date_order="mdy").trend.time[1] == 30 * 86400 + 1


@pytest.mark.parametrize("direction", [1, -1])
def test_midnight(read, direction):
    stamps = ["23:59:58", "23:59:59", "00:00:00", "00:00:02"][::direction]
    assert_array_equal(read(log(*stamps)).trend.time, [0, 1, 2, 4])


def test_daylight_saving_and_the_way_round_it(read, refusal):
    clocks = ("02:58", "02:59", "02:00", "02:01", "03:00", "03:01")
    text = log(*(f"2024-10-27 {clock}" for clock in clocks))
    assert (
        "daylight saving ends; use the part before with --end 60 or after with --start 90"
        in refusal(text)
    )
    assert_array_equal(read(text, start=90).trend.pv, [4.5, 5.5])
    assert_array_equal(read(text, end=60).trend.pv, [0.5, 1.5])


def test_newest_first_with_date_and_time_apart(read):
    rows = (
        "9,2024-11-22,00:01:00,7.5,3\n8,2024-11-22,00:00:00,NULL,2\n7,2024-11-21,23:59:00,5.5,1\n"
    )
    trend = read("id,date,time,FT,FV\n" + rows, op="FV").trend
    assert_array_equal([trend.time, trend.pv], [[0, 60, 120], [5.5, np.nan, 7.5]])


def test_every_row_twice(read):
    text = "time,OP,PV\n" + "".join(f"{time},1,{time}\n" * 2 for time in (0, 1, 2, 50))
    assert_array_equal(read(text).trend.time, [0, 1, 2, 50])


def test_coarse_stamps_are_spread(read):
    stamps = [f"10:00:0{quarter // 4}" for quarter in range(2, 15)]
    assert_allclose(read(log(*stamps)).trend.time, np.arange(13) / 4)


def test_a_late_row_is_sorted(read):
    assert_array_equal(read(log(0, 1, 3, 2, 4)).trend.pv, [0.5, 1.5, 3.5, 2.5, 4.5])


def test_part_of_a_file_keeps_the_op_from_before_it(read):
    trend = read("time,OP,PV\n10,1,5\n11,,6\n12,2,7\n13,2,8\n", start=1, end=2).trend
    assert_array_equal([trend.time, trend.op, trend.pv], [[0, 1], [1, 2], [6, 7]])


def test_no_row_of_the_repeated_hour_gets_into_a_part(read):
    minutes = [*range(100, 180), *range(120, 190)]
    text = log(*(f"2024-10-27 {each // 60:02}:{each % 60:02}" for each in minutes))
    assert_array_equal(read(text, end=79 * 60).trend.pv, np.arange(80) + 0.5)
    assert_array_equal(read(text, start=79.5 * 60).trend.pv, np.arange(140, 150) + 0.5)
