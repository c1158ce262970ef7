"""`autotuner tune --all --plan`, for a person."""

from gateway.cli.store_view import local_time
from gateway.cli.terminal import out, say, table
from gateway.records import Record
from gateway.wording import duration

_WORK = {"tune": "test and gains", "test": "test", "gains": "gains, in its unit"}
_BASIS = {"earlier_run": "its last run", "timeout": "test.timeout"}


def show_plan(plan: Record) -> None:
    steps = plan["steps"]
    if steps:
        header = ["Starts", "Loop", "Work", "Takes", "Going by"]
        out.print(table(header, map(_row, steps), left=len(header)))
        say()
    for unit in plan["units"]:
        say(f"One unit, designed together where they move each other: {', '.join(unit)}.")
    if plan["done"]:
        say(f"Done earlier: {', '.join(plan['done'])}. --again tunes them afresh.")
    if plan["no_window"]:
        say(f"No window is long enough for: {', '.join(plan['no_window'])}.", "yellow")
    if not steps:
        say("There is nothing to run.")
        return
    say(f"In all {duration(plan['seconds'])}, until {local_time(plan['ends'])}.", "bold")
    say("Runs that overlap go side by side, and the time includes waiting for windows.")
    if any(step["basis"] == "timeout" for step in steps):
        say("A time that goes by test.timeout is an allowance: a run ends once it knows enough.")
    say("This is only the plan. The plant was not touched.")


def _row(step: Record) -> list[str]:
    when, takes = local_time(step["starts"]), duration(step["seconds"])
    return [when, step["loop"], _WORK[step["work"]], takes, _BASIS[step["basis"]]]
