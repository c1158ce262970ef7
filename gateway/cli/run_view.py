"""A run's result as a person reads it."""

from rich.padding import Padding

from gateway.cli.terminal import out, say, table
from gateway.commissioning.result import RunResult
from gateway.config import LoopConfig
from gateway.plc.conventions import Convention
from gateway.wording import describe_model, number
from tuning_core import Margins


def show_run(result: RunResult, loop: LoopConfig) -> None:
    done = result.outcome in ("written", "proposed")
    say(f"{result.loop}: {result.outcome.replace('_', ' ')}", "bold" if done else "bold red")
    for reason in result.reasons:
        say(f"  {reason}")
    if result.identification:
        say(f"  Model: {describe_model(result.identification.model)}")
    if result.before and result.after and result.recommendation and result.margins_before:
        labels = Convention.of(loop).labels()
        rows = [
            [f"{name} ({unit})", number(old, digits=4), number(new, digits=4)]
            for (name, unit), old, new in zip(
                labels.values(), result.before, result.after, strict=True
            )
        ]
        both = (
            _margin_cells(result.margins_before),
            _margin_cells(result.recommendation.verdict.margins),
        )
        rows += map(list, zip(("Ms", "Gain margin", "Phase margin"), *both, strict=True))
        heading = {"written": "After", "proposed": "Proposed"}.get(result.outcome, "Not kept")
        out.print(Padding(table(["", "Before", heading], rows), (0, 2), expand=False))
        for note in result.recommendation.notes:
            say(f"  {note}")
    for warning in result.warnings:
        say(f"  Warning: {warning}", "yellow")
    if result.verification and result.verification.passed:
        say(f"  Verified. {result.verification.finding}")
    if result.outcome == "proposed" and loop.write == "never":
        say("  The gains were not written (`write: never`).")
    elif result.outcome == "proposed":
        say(f"  To write these gains: autotuner approve CONFIG {result.run}")
    say()


def _margin_cells(margins: Margins) -> list[str]:
    if not margins.stable:
        return ["unstable", "–", "–"]
    return [number(margins.ms), number(margins.gain), number(margins.phase, "°")]
