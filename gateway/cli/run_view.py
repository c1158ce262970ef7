"""A run's result, for a person or as JSON."""

from pathlib import Path

from rich.padding import Padding

from gateway.cli.terminal import out, say, say_indented, table
from gateway.commissioning.result import SUCCESSES, RunResult
from gateway.config import Config, LoopConfig
from gateway.plc.conventions import Convention
from gateway.records import json_line, run_record
from gateway.wording import describe_model, number
from tuning_core import Margins


def show_run(result: RunResult, config: Config, config_file: Path, as_json: bool) -> None:
    if as_json:
        print(json_line(run_record(result)))
    else:
        _in_words(result, config.loops[result.loop], config_file)


def _in_words(result: RunResult, loop: LoopConfig, config_file: Path) -> None:
    done = result.outcome in SUCCESSES
    outcome = result.outcome.replace("_", " ")
    if done and result.kind == "rollback":
        outcome = f"the gains from before run {result.source} are written"
    say(f"{result.loop}: {outcome}", "bold" if done else "bold red")
    for reason in result.reasons:
        say_indented(reason)
    if result.identification:
        say_indented(f"Model: {describe_model(result.identification.model)}")
    if result.before and result.after and result.recommendation and result.margins_before:
        labels = (result.convention or Convention.of(loop)).labels()
        rows = [
            ["{name} ({unit})".format(**label), number(old, digits=4), number(new, digits=4)]
            for label, old, new in zip(labels.values(), result.before, result.after, strict=True)
        ]
        both = (
            _margin_cells(result.margins_before),
            _margin_cells(result.recommendation.verdict.margins),
        )
        rows += map(list, zip(("Ms", "Gain margin", "Phase margin"), *both, strict=True))
        heading = {"written": "After", "proposed": "Proposed"}.get(result.outcome, "Not kept")
        out.print(Padding(table(["", "Before", heading], rows), (0, 2), expand=False))
        for note in result.recommendation.notes:
            say_indented(note)
    for warning in result.warnings:
        say_indented(f"Warning: {warning}", "yellow")
    if result.verification and result.verification.passed:
        say_indented(f"Verified. {result.verification.finding}")
    if result.outcome == "proposed" and loop.write == "never":
        say_indented("The gains were not written (`write: never`).")
    elif result.outcome == "proposed":
        say_indented("To write these gains:")
        say(f"    autotuner approve {_quoted(config_file)} {result.run}")
    say()


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def _margin_cells(margins: Margins) -> list[str]:
    if not margins.stable:
        return ["unstable", "–", "–"]
    return [number(margins.ms), number(margins.gain), number(margins.phase, "°")]
