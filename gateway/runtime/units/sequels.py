"""Runs that lead on to others: a test to its unit's design, and a joint step to the next."""

from gateway.commissioning.errors import Refused
from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Procedure, Run
from gateway.runtime import decisions
from gateway.runtime.runtime import Runtime
from gateway.runtime.units.cluster import Start
from gateway.runtime.units.half_done import take_back_half_done
from gateway.runtime.units.joint_tuning import tune_tested
from gateway.runtime.units.ties import MOST_LOOPS


def at_once(runtime: Runtime, who: str) -> Start:
    """Starts runs whatever their windows, as for a person."""

    async def start(name: str, procedure: Procedure, source: str | None, key: str) -> RunResult:
        return await runtime.execute(runtime.new_run(name, who, procedure, "tune", source, key))

    return start


async def see_through(runtime: Runtime, run: Run) -> list[RunResult]:
    """The run's result, and then those of the runs that it leads to."""
    results = [result := await runtime.execute(run)]
    if result.leads_on:
        start = at_once(runtime, result.requested_by)
        await tune_tested(runtime, [result.loop], start, results.append)
    for _ in range(MOST_LOOPS):
        try:
            sequel = decisions.next_step(runtime, results[-1])
        except Refused as error:
            results[-1].warnings.append(error.reason)
            break
        if sequel is None:
            break
        results.append(await runtime.execute(sequel))
    if run.result.kind == "approve" and results[-1].outcome != "written":
        results += await take_back_half_done(runtime, results[:-1], results[-1])
    return results


def result_for(loop: str, results: list[RunResult]) -> RunResult:
    """The loop's own last result, unless another step went wrong."""
    own = [each for each in results if each.loop == loop]
    failed = [each for each in results if each.kind != "tune" and each.outcome != "written"]
    return (failed or own or results)[-1]
