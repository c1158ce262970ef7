"""The plan and the views of a unit, on the demo's column under awkward names."""

import csv
import re
from datetime import UTC, datetime, timedelta
from html import unescape
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from gateway.cli.demo import demo_config
from gateway.unit_tables import closed_ms, one_for_each_unit
from simulators import Plant, demo_plant
from tests.gateway.cli.in_process import in_virtual_time, invoke, records
from tests.support.console import ODD
from tests.support.library import SERVER, Works

TOP, BOTTOM = ODD, "[red]塔底[/x] :smile:"
TRUE_GAINS = [[-1.2, 0.7], [-0.8, 1.4]]
RELATIVE = 1 / (1 - (0.7 * 0.8) / (1.2 * 1.4))
TIMEOUT = 900  # of the loops of `Works`


def column_config(folder, write):
    config = yaml.safe_load(demo_config(SERVER["url"]))
    config["defaults"]["write"] = write
    config["loops"] = {TOP: config["loops"]["TIC-401"], BOTTOM: config["loops"]["TIC-402"]}
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump(config), "utf-8")
    return path


def column_plant():
    spec = demo_plant()
    loops = {name: spec.loops[name] for name in ("TIC401", "TIC402")}
    return Plant(spec.model_copy(update={"loops": loops}))


@pytest.fixture(scope="module")
def column(tmp_path_factory):
    """After `tune --all`, which has left one proposal for both loops."""
    path = column_config(tmp_path_factory.mktemp("column"), "approve")
    with in_virtual_time(column_plant):
        done = invoke("tune", path, "--all")
    assert done.exit_code == 0, done.output
    return SimpleNamespace(path=path, printed=done.stdout, runs=records("history", path))


def report(column, *target, name="page.html"):
    page = column.path.with_name(name)
    assert invoke("report", column.path, *target, "-o", page).exit_code == 0
    return page.read_text("utf-8-sig")


def table_in(page, title):
    """By loop, the cells of its row."""
    body = re.search(f"<h3>{title}</h3>.*?<tbody>(.*?)</tbody>", page, re.DOTALL)[1]
    rows = [re.findall("<t[hd][^>]*>([^<]*)<", row) for row in body.split("</tr>")[:-1]]
    return {unescape(name): cells for name, *cells in rows}


def matrix_in(page, title):
    rows = table_in(page, title)
    assert list(rows) == [TOP, BOTTOM]
    return np.array(list(rows.values()), dtype=float)


def test_the_terminal_shows_the_unit_once_with_its_names_as_they_are(column):
    assert column.printed.count("Relative gains") == 1
    assert f"The unit of {TOP} and {BOTTOM}" in column.printed
    assert "approved, rejected and rolled back as one" in column.printed
    assert "2 proposed." in column.printed


@pytest.mark.parametrize("target", [(), (TOP,), (BOTTOM,)], ids=["summary", "top", "bottom"])
def test_a_report_has_the_true_matrix_and_the_unit_before_and_after(column, target):
    page = report(column, *target)
    assert page.count("<h2>The unit of") == 1
    assert '<b>"x"</b>' not in page
    assert matrix_in(page, "Process gains") == pytest.approx(np.array(TRUE_GAINS), rel=0.1)
    relative = np.array([[RELATIVE, 1 - RELATIVE], [1 - RELATIVE, RELATIVE]])
    assert matrix_in(page, "Relative gains") == pytest.approx(relative, abs=0.1)
    standings = table_in(page, "Each loop with its neighbours closed")
    for old_ms, new_ms, _, old_error, new_error, change in standings.values():
        assert float(old_ms) < float(new_ms) <= 2
        percent = 100 * (float(new_error) / float(old_error) - 1)
        assert float(change.removesuffix(" %")) == pytest.approx(percent, abs=1.5)
    assert "proposed as one" in page


def test_a_unit_whose_last_write_failed_claims_no_new_ms(column):
    first, last = reversed([run for run in column.runs if run["unit"]])
    assert first["loop"] == first["unit"]["together"][0]["loop"]
    written = first | {"outcome": "written"}
    for runs in ([written], [written, last | {"outcome": "rolled_back"}]):
        [run] = one_for_each_unit(runs)
        assert closed_ms(run, first["loop"])[1] == "–"
    [run] = one_for_each_unit([last | {"outcome": "written"}, written])
    assert 1 < float(closed_ms(run, first["loop"])[1]) <= 2


def test_a_test_that_awaits_its_unit_is_called_tested(column):
    tests = [run for run in column.runs if run["awaits_unit"]]
    assert [run["outcome"] for run in tests] == ["unchanged"] * 2
    history = invoke("history", column.path).stdout
    assert len(re.findall(r"  tested  ", history)) == 2
    page = report(column, tests[0]["run"])
    assert re.search(r">\s*tested\s*<", page, re.IGNORECASE)
    assert "unchanged" not in history + page.split("<main")[1].lower()


def test_the_trend_of_a_loop_in_a_unit_is_that_of_its_test(column):
    rows = list(csv.reader(report(column, TOP, name="trend.csv").splitlines()))
    op = [float(row[rows[0].index("OP")]) for row in rows[1:]]
    assert max(op) - min(op) >= 5


def test_a_units_json_keeps_its_documented_names(column):
    """The plant of tests/compatibility has no unit."""
    test = next(run for run in column.runs if run["awaits_unit"])
    [seen] = test["neighbours"].values()
    assert seen.keys() >= {"relation", "pv", "op", "unexplained", "is_plain", "sp_per_op"}
    unit, [finding] = column.runs[0]["unit"], column.runs[0]["findings"]
    assert unit.keys() >= {"loops", "masters", "models", "before", "after", "together"}
    assert unit["after"][TOP].keys() >= {"ms", "worst_ms", "error", "period"}
    assert unit["together"][0].keys() >= {"loop", "run"}
    assert finding["code"] == "interaction"
    assert finding.keys() >= {"loops", "relative_gains", "relative_gain", "better_pairing"}


def plan_of(path, *flags):
    [plan] = records("tune", path, "--all", "--plan", *flags)
    return plan


def work_in(plan):
    return [(step["loop"], step["work"]) for step in plan["steps"]]


def test_a_units_plan_has_its_tests_and_then_its_gains_and_touches_nothing(tmp_path):
    path = column_config(tmp_path, "auto")
    plant = column_plant()
    with in_virtual_time(lambda: plant):
        plan, printed = plan_of(path), invoke("tune", path, "--all", "--plan").stdout
    assert work_in(plan) == [(TOP, "test"), (BOTTOM, "test"), (TOP, "gains"), (BOTTOM, "gains")]
    assert all(one["ends"] == next_one["starts"] for one, next_one in pairwise(plan["steps"]))
    assert plan["seconds"] == pytest.approx(2 * 1.5 * 60, abs=0.01)
    assert f"{TOP}, {BOTTOM}" in printed
    assert (plant.time, list(plant.writes), records("history", path)) == (0, [], [])


def test_a_later_plan_goes_by_the_runs_and_does_not_start_a_campaign_afresh(column):
    afresh = plan_of(column.path, "--again")
    for run in (run for run in column.runs if run["awaits_unit"]):
        step = next(step for step in afresh["steps"] if step["loop"] == run["loop"])
        took = datetime.fromisoformat(run["ended"]) - datetime.fromisoformat(run["started"])
        assert step["basis"] == "earlier_run"
        assert step["seconds"] == pytest.approx(took.total_seconds(), abs=1)
    plan = plan_of(column.path)
    assert (plan["steps"], plan["done"]) == ([], [TOP, BOTTOM])


def test_lone_loops_are_planned_side_by_side_as_far_as_the_server_allows(tmp_path):
    works = Works(tmp_path)
    assert plan_of(works.path)["seconds"] == pytest.approx(1.5 * TIMEOUT, abs=0.01)
    works.configure(server={"max_tests": 1})
    assert plan_of(works.path)["seconds"] == pytest.approx(2 * 1.5 * TIMEOUT, abs=0.01)


def test_a_slave_is_planned_before_its_master(tmp_path):
    works = Works(tmp_path)
    works.configure(L={"inner_loops": ["M"]})
    assert [loop for loop, _ in work_in(plan_of(works.path))] == ["M", "L", "M", "L"]


def test_the_plan_waits_for_a_window(tmp_path):
    works = Works(tmp_path)
    day = (datetime.now(UTC) + timedelta(days=2)).date()
    works.configure(L={"windows": [f"{day} 03:00-05:00"]}, M={"windows": ["2001-01-01"]})
    plan = plan_of(works.path)
    assert work_in(plan) == [("L", "tune")]
    assert plan["steps"][0]["starts"].startswith(f"{day}T03:00")
    assert plan["no_window"] == ["M"]


def test_a_plan_needs_all(tmp_path):
    done = invoke("tune", Works(tmp_path).path, "L", "--plan")
    assert (done.exit_code, "--plan goes with --all" in done.output) == (2, True)
