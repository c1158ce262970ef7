import numpy as np
import pytest
from numpy.testing import assert_array_equal

BODY = "0,10,20.5\n1,30,21.5\n2,30,22.5\n"
PLAIN = "time,OP,PV\n" + BODY
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "plain": PLAIN,
    "semicolons": GERMAN,
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "spaces and units": "time (s) OP (%) PV (°C)\n" + BODY.replace(",", " "),
    "padded": PLAIN.replace(",", " , "),
    "sep line": "sep=;\n" + GERMAN,
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.rstrip(),
    "quoted decimal commas": 'time,OP,PV\n0,10,"20,5"\n1,30,"21,5"\n2,30,"22,5"\n',
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "trailing separators in rows only": "time,OP,PV\n" + BODY.replace("\n", ",\n"),
    "quoted header": '"time CO   PV"\n' + BODY.replace(",", "\t"),
    "header as comment": "# time,OP,PV\n" + BODY,
    "wrapped header": '"time\n(s)",OP,PV\n' + BODY,
    "titles": 'Export of 3" line; unit 2\nPeriod,1\n\n' + PLAIN,
    "numeric settings": "3,1,0\n" + PLAIN,
    "comments and blanks": PLAIN.replace("\n1,", "\n\n# step, 5, 6\n,,\n1,"),
    "footer": PLAIN + "Average,23.3,21.5\n3 rows\n",
    "header again": PLAIN.replace("\n1,", "\ntime,OP,PV\n1,"),
    "cut in a row": PLAIN + "3,3",
    "cut in a number": PLAIN + "3,30,2",
    "long exponents": PLAIN.replace("20.5", "2.0500000e+001"),
    "full-width digits": PLAIN.replace("20.5", "２０．５"),
    "percent signs": PLAIN.replace(",30,", ",30 %,"),
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "unmarked utf-16": PLAIN.encode("utf-16-le"),
    "cp1252": PLAIN.replace("PV", "PV [°C]").encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_trend(read, form):
    trend = read(FORMS[form]).trend
    assert_array_equal(
        [trend.time, trend.op, trend.pv], [[0, 1, 2], [10, 30, 30], [20.5, 21.5, 22.5]]
    )


@pytest.mark.parametrize("cell", ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "1\xa0234,5"])
def test_thousands(read, cell):
    assert read(f"time;OP;PV\n0;1;{cell}\n1;2;{cell}\n").trend.pv[0] == 1234.5


def test_a_comma_that_could_be_either_needs_the_option(read, refusal):
    text = "time;OP;PV\n0;1;1,234\n1;2;1,250\n"
    assert "line 2, column 3 'PV': '1,234'" in refusal(text)
    assert read(text, decimal="comma").trend.pv[0] == 1.234
    assert read(text, decimal="point").trend.pv[0] == 1234
    assert read(text.replace("\n1;", "\n0,5;")).trend.pv[0] == 1.234


def test_a_point_among_hundreds_needs_the_option(refusal):
    assert "--decimal" in refusal("time;OP;PV\n0;1;998\n1;2;1.002\n")


def test_bare_decimal_commas_between_commas_are_refused(refusal):
    assert "line 2 has more cells" in refusal(PLAIN.replace(".", ","))


@pytest.mark.parametrize("bad", ["NULL", "Bad", "#N/A", "", "I/O Timeout", "inf", "3.4e38", "1_0"])
def test_bad_pv_is_missing_and_bad_op_and_sp_hold(read, bad):
    trend = read(f"time,OP,PV,SP\n0,1,5,7\n1,{bad},{bad},{bad}\n2,3,6,8\n").trend
    assert_array_equal([trend.op, trend.pv, trend.sp], [[1, 1, 3], [5, np.nan, 6], [7, 7, 8]])


def test_the_account_of_a_read(read):
    file = read(GERMAN + "2;30;22,5\nEnd\n")
    assert (file.rows_used, file.rows_skipped, file.time_unit) == (3, 2, "s")
    assert file.columns == {"time": "time", "op": "OP", "pv": "PV"}
    assert not file.starts_at_rest
    for words in ("utf-8", "semicolons", "decimal commas", "taken as seconds", "1 repeated row"):
        assert words in " ".join(file.notes)


def test_a_named_encoding(read):
    assert read(PLAIN.replace("PV", "温度").encode("gbk"), encoding="gbk").columns["pv"] == "温度"
