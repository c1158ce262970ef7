"""`autotuner tune --all`."""

from collections import Counter
from pathlib import Path

from gateway.cli.arguments import fail
from gateway.cli.live_runs import terminal, user_name
from gateway.cli.run_view import show_run
from gateway.cli.terminal import err, out, table, unless_closed
from gateway.commissioning.result import RunResult, exit_code
from gateway.config import Config
from gateway.records import Record, json_line, run_record
from gateway.runtime.campaign import already_done, commission_all
from gateway.store import StoreError
from gateway.wording import number


async def tune_all(config_file: Path, config: Config, again: bool, as_json: bool) -> int:
    names = [name for name, loop in config.loops.items() if loop.test]
    if not names:
        fail("No loop has a `test:`.")
    results: list[RunResult] = []

    def show(result: RunResult) -> None:
        results.append(result)
        show_run(result, config, config_file, as_json)

    async with terminal(config, workers=len(names)) as session:
        runtime = session.runtime
        unmended = await session.get_ready()
        try:
            if again:
                runtime.store.plans.start_campaign(runtime.store.now())
            done = {
                name: run.record for name, run in already_done(runtime).items() if name in names
            }
        except StoreError as error:
            fail(str(error))
        for record in done.values() if as_json else ():
            print(json_line(record | {"done_earlier": True}))
        left = [name for name in names if name not in done]
        await commission_all(runtime, left, user_name(), session.stopping, show)
    records = done | {result.loop: run_record(result) for result in results}
    with unless_closed():
        _summarise([records[name] for name in names], set(done), as_json)
    return exit_code([*results, *unmended])


def _summarise(records: list[Record], earlier: set[str], as_json: bool) -> None:
    def row(record: Record) -> list[str]:
        ms = [(record[key] or {}).get("ms") for key in ("margins_before", "margins")]
        remark = "done earlier" if record["loop"] in earlier else " ".join(record["reasons"])
        return [record["loop"], record["outcome"].replace("_", " "), *map(number, ms), remark]

    console = err if as_json else out
    console.print(
        table(["Loop", "Outcome", "Ms before", "Ms after", ""], map(row, records), left=5)
    )
    counts = Counter(record["outcome"].replace("_", " ") for record in records)
    console.print(f"\n{', '.join(f'{count} {outcome}' for outcome, count in counts.items())}.")
    if not all(record["accepted"] for record in records):
        console.print("The same command takes up the loops that are left.")
    elif earlier:
        console.print("--again tunes every loop afresh.")
