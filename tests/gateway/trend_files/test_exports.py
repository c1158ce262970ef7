"""One short trend, laid out as historians, HMIs and controllers export it."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

ROWS = 12
TIME = 0.75 * np.arange(ROWS)
OP = np.where(TIME < 5, 40.0, 50.0)
PV = 100.5 + np.arange(ROWS)
STAMPS = [datetime(2024, 3, 4, 12, 59, 56) + timedelta(seconds=each) for each in TIME]
CHANGES = [0, int(np.argmax(OP))]


def fields(row):
    at = STAMPS[row]
    ms = f"{at.microsecond // 1000:03}"
    times = {"iso": f"{at:%Y-%m-%d %H:%M:%S}.{ms}", "elapsed": round(1000 * TIME[row])}
    return {"at": at, "ms": ms, "row": row, "op": OP[row], "pv": PV[row], **times}


def table(header, *patterns, rows=range(ROWS)):
    lines = [pattern.format(**fields(row)) for row in rows for pattern in patterns]
    return "\n".join([header, *lines, ""])


def compressed(header, after=""):
    """Each tag has its own stamps, and OP has one only where it changes."""
    ops = [("{iso},{op}" + after).format(**fields(row)) for row in CHANGES] + [","] * ROWS
    pvs = table(header, "{iso},{pv}" + after).splitlines()
    return header + "\n" + "".join(f"{pv},{op}\n" for pv, op in zip(pvs[1:], ops, strict=False))


EXPORTS = {
    "bars in tag names": table(
        "Data Source,Time,Value", "T1|Process Value,{iso},{pv}", "T1|Output,{iso},{op}"
    ),
    "paths": table("path,value,timestamp", "T1/PV,{pv},{iso}", "T1/CV,{op},{iso}"),
    "tags under any heading": table("Source,Time,Value", "T1.PV,{iso},{pv}", "T1.OP,{iso},{op}"),
    "t_stamp": table("t_stamp,T1/PV,T1/CV", "17095571{elapsed:05},{pv},{op}"),
    "a short pair without names for its stamps": compressed(",T1.PV,,T1.OP"),
    "pairs with a quality": compressed("Time,T1.PV,Quality,Time,T1.OP,Quality", ",Good"),
    "milliseconds apart": table(
        "Date,Time,Millitm,T1\\PV,T1\\CV", "{at:%m/%d/%Y},{at:%H:%M:%S},{ms},{pv},{op}"
    ),
    "milliseconds apart, one tag a row": table(
        "DateAndTime,Millitm,TagName,Val",
        "{at:%Y-%m-%d %H:%M:%S},{ms},PV,{pv}",
        "{at:%Y-%m-%d %H:%M:%S},{ms},CV,{op}",
    ),
    "milliseconds after a semicolon": table(
        "Trend Tags:,2\n\nHeader:,Date,Time,T1.PV,T1.CV",
        "Data,3/4/2024,{at:%H:%M:%S};{ms},{pv},{op}",
    ),
    "an x axis": table("Trace;X(ms);PV;Output", "{row};{elapsed};{pv};{op}"),
    "LDT": table(
        "Trace,20240304,PV,Output", "{row},LDT#{at:%Y-%m-%d-%H:%M:%S}.{ms}000000,{pv},{op}"
    ),
    "fields of a parameter": table("Time,T1/PID1/PV.CV,T1/PID1/OUT.CV", "{iso},{pv},{op}"),
    "a ring buffer": table("Time,PV,OP", "{iso},{pv},{op}", rows=np.roll(range(ROWS), 4)),
    "Korean": table("Time,PV,OP", "2024. 3. 4. 오후 {at:%I:%M:%S}.{ms},{pv},{op}"),
    "Chinese": table("时间,PV,MV", "2024/3/4 下午{at:%I:%M:%S}.{ms},{pv},{op}"),
}


def assert_is_the_trend(trend):
    assert_allclose([trend.time, trend.op, trend.pv], [TIME, OP, PV], atol=1e-6)


@pytest.mark.parametrize("name", EXPORTS)
def test_read_without_options(read, name):
    assert_is_the_trend(read(EXPORTS[name]).trend)


def test_numbered_tags(read):
    text = table("Time,TagIndex,Val", "{iso},0,{pv}", "{iso},1,{op}")
    assert_is_the_trend(read(text, pv="0", op="1").trend)


def test_naming_one_tags_time_does_not_lend_it_to_the_other(read):
    assert_is_the_trend(read(compressed("Time,T1.PV,Time,T1.OP"), time="1").trend)


def test_a_pairs_quality_is_heeded(read):
    text = EXPORTS["pairs with a quality"].replace("103.5,Good", "0,Bad")
    assert_allclose(read(text).trend.pv, np.delete(PV, 3))


def test_two_coarse_stamps_do_not_show_the_sampling(refusal):
    text = table("Time,PV,OP", "{at:%Y-%m-%d %H:%M},{pv},{op}")
    assert "give --sample-period" in refusal(text)


def test_an_unknown_spelling_of_the_time_is_quoted(refusal):
    assert "'0 ticks' is not a time" in refusal(table("Time,PV,OP", "{row} ticks,{pv},{op}"))
