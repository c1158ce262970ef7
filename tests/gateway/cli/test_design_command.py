import json

import pytest
from typer.testing import CliRunner

from gateway.cli.main import app

MODEL = "--gain 2 --lag 10 --delay 2"


def design(arguments):
    return CliRunner().invoke(app, ["design", *arguments.split()], catch_exceptions=False)


def test_the_json_of_a_known_design():
    done = design(f"{MODEL} --method mo-cancellation --goal tracking --json")
    record = json.loads(done.stdout)
    assert (done.exit_code, record["accepted"], record["reasons"]) == (0, True, [])
    assert record["model"]["lags"] == [10]
    assert record["gains"] == {"kp": 1.25, "ki": 0.125, "kd": 0}
    assert record["ideal"] == {"kc": 1.25, "ti": 10, "td": 0}
    margins = [record["margins"][name] for name in ("ms", "worst_ms", "gain", "phase", "delay")]
    assert margins == pytest.approx([1.59, 1.59, 3.14, 61.4, 4.28], rel=2e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        "--gain 1 --lag 10 --method mo",
        "--gain 1 --lag 0.05 --delay 1 --method mo --controller pid --correction none",
        f"{MODEL} --method phase-margin --crossover 5 --phase-margin 60",
    ],
)
def test_a_refusal_is_still_one_line_of_json(arguments):
    done = design(f"{arguments} --json")
    record = json.loads(done.stdout)
    assert (done.exit_code, record["accepted"]) == (1, False)
    assert record["reasons"][0] in design(arguments).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--gain 0 --lag 1", "gain"),
        ("--gain nan --lag 1", "gain"),
        ("--gain 1 --lag -1", "lag"),
        ("--gain 1 --lag 1e300", "sizes"),
        ("--gain 1 --pair 1", "T,ALPHA"),
        (f"{MODEL} --method zn", "one of"),
        (f"{MODEL} --max-ms 0.5", "max-ms"),
        (f"{MODEL} --method phase-margin", "crossover"),
        (f"{MODEL} --plot plot.doc", ".png"),
    ],
)
def test_wrong_usage(arguments, words):
    done = design(arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_compare_and_plot(tmp_path):
    done = design(f"{MODEL} --compare --plot {tmp_path / 'all.svg'}")
    drawn = (tmp_path / "all.svg").read_text()
    for method in ("auto", "mo-cancellation", "simc", "amigo", "lambda"):
        assert f"\n{method} " in done.stdout
        assert method in drawn
