"""Tests each unit's loops, and then finds the gains of those that move each other."""

import asyncio
from collections.abc import Callable, Collection, Coroutine, Iterable, Sequence

from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Procedure
from gateway.runtime.messages import Cause
from gateway.runtime.runtime import Runtime
from gateway.runtime.units.cluster import Cluster, Start
from gateway.runtime.units.neighbours import units_among
from gateway.runtime.units.tests_on_record import newest_tests
from gateway.runtime.units.ties import ties_among
from tuning_core import IdentificationError, Message


async def tune_loops(
    runtime: Runtime,
    names: Sequence[str],
    procedure: Procedure,
    start: Start,
    on_result: Callable[[RunResult], None],
    tested: Collection[str] = (),
    may_revisit: Collection[str] = (),
) -> None:
    """Units go side by side. Those loops that are already `tested` only get their gains.

    `on_result` gets a result for each name, and one for any other loop that gets new gains.
    """

    async def see_to(unit: list[str]) -> None:
        untested = [name for name in unit if name not in tested]
        waiting = await _test(runtime, untested, procedure, start, on_result)
        waiting += [name for name in unit if name in tested]
        if waiting:
            await tune_tested(runtime, waiting, start, on_result, may_revisit)

    await _side_by_side(map(see_to, units_among(runtime.config, names)))


async def _test(
    runtime: Runtime,
    names: Sequence[str],
    procedure: Procedure,
    start: Start,
    on_result: Callable[[RunResult], None],
) -> list[str]:
    """Inner loops first. Returns the loops whose gains wait for their neighbours."""
    ended = {name: asyncio.Event() for name in names}
    loops = runtime.config.loops
    waiting = []

    async def test(name: str) -> None:
        for inner in loops[name].inner_loops:
            if inner in ended:
                await ended[inner].wait()
        result = await start(name, procedure, None, "")
        if result.leads_on:
            waiting.append(name)
        else:
            on_result(result)
        ended[name].set()

    await _side_by_side(map(test, names))
    return waiting


async def _side_by_side(work: Iterable[Coroutine[None, None, None]]) -> None:
    try:
        async with asyncio.TaskGroup() as group:
            for each in work:
                group.create_task(each)
    except ExceptionGroup as errors:  # such as a closed pipe; the other loops are restored by now
        raise errors.exceptions[0] from None


async def tune_tested(
    runtime: Runtime,
    names: Sequence[str],
    start: Start,
    on_result: Callable[[RunResult], None],
    may_revisit: Collection[str] = (),
    is_retune: bool = False,
) -> None:
    """`names` are loops of one unit. They go from fast to slow."""
    config = runtime.config
    units = units_among(config, list(config.loops))
    around = [name for unit in units if not set(unit).isdisjoint(names) for name in unit]
    tests = newest_tests(config, runtime.store, around)
    asked = [name for name in names if name in tests]
    for name in names:
        if name not in tests:
            on_result(RunResult(name, "", outcome="refused", reasons=[Cause.TEST_NOT_ON_RECORD()]))

    def pace(cluster: list[str]) -> float:
        runs = [tests[name].run for name in cluster]
        return max((run.ended or run.started) - run.started for run in runs)

    unfit: dict[str, Message] = {}
    while asked:  # each round decides on a loop, or sets one apart
        ties = ties_among(config, tests, asked, unfit)
        members = min(ties.clusters, key=pace)
        cluster = Cluster(runtime, start, tests, ties, members, asked, may_revisit, is_retune)
        try:
            results = await cluster.tune()
        except IdentificationError as error:
            unfit[error.reason.figures["loop"]] = error.reason
            continue
        for result in results:
            on_result(result)
        asked = [name for name in asked if name not in members]
