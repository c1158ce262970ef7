"""`autotuner tune --all`."""

from collections import Counter
from pathlib import Path

from gateway import Autotuner
from gateway.cli.arguments import fail
from gateway.cli.live_runs import at_terminal, exit_code
from gateway.cli.run_view import show_run
from gateway.cli.terminal import err, out, table, unless_closed
from gateway.cli.unit_view import show_units
from gateway.records import Record
from gateway.unit_tables import closed_ms, one_for_each_unit
from gateway.wording import describe_outcome, number


async def tune_all(config_file: Path, tuner: Autotuner, again: bool, as_json: bool) -> int:
    if not any(loop.test for loop in tuner.runtime.config.loops.values()):
        fail("No loop has a `test:`.")

    def show(record: Record) -> None:
        if as_json or not record.get("done_earlier"):
            show_run(record, tuner.runtime.config, config_file, as_json)

    async with at_terminal(tuner):
        records = await tuner.tune(again=again, on_record=show)
    with unless_closed():
        _summarise(records, as_json)
    return exit_code(tuner, records)


def _summarise(records: list[Record], as_json: bool) -> None:
    earlier = {record["loop"] for record in records if record.get("done_earlier")}
    units = one_for_each_unit(records)

    def row(record: Record) -> list[str]:
        remark = "done earlier" if record["loop"] in earlier else " ".join(record["reasons"])
        if record.get("remainder") and not remark:
            remark = "The rest of the change is proposed."
        return [record["loop"], describe_outcome(record), *_ms_cells(record, units), remark]

    console = err if as_json else out
    show_units(records, console)
    console.print(
        table(["Loop", "Outcome", "Ms before", "Ms after", ""], map(row, records), left=5)
    )
    if any(run["unit"]["before"] for run in units):
        console.print("In a unit, a loop's Ms is with its neighbours closed.")
    counts = Counter(map(describe_outcome, records))
    console.print(f"\n{', '.join(f'{count} {outcome}' for outcome, count in counts.items())}.")
    if not all(record["accepted"] for record in records):
        console.print("The same command takes up the loops that are left.")
    elif earlier:
        console.print("--again tunes every loop afresh.")


def _ms_cells(record: Record, units: list[Record]) -> list[str]:
    for run in units:
        if record.get("unit") and (closed := closed_ms(run, record["loop"])):
            return list(closed)
    old, new = ((record[key] or {}).get("ms") for key in ("margins_before", "margins"))
    if record["outcome"] == "unchanged":
        new = old
    return [number(old), number(new)]
