"""What `tune --all` would do and when, from the config and the store alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gateway.commissioning.result import SUCCESSES
from gateway.config import Config
from gateway.records import Record
from gateway.runtime.campaign import already_done, already_tested, in_order
from gateway.runtime.identity import identity_of
from gateway.runtime.runtime import Runtime
from gateway.runtime.timestamps import timestamp
from gateway.runtime.timetable import RUN_ALLOWANCE, next_opening
from gateway.runtime.units.neighbours import groups_by_loop, units_among
from gateway.store import StoredRun


class Estimate(NamedTuple):
    seconds: float
    basis: Literal["earlier_run", "timeout"]


@dataclass(eq=False)
class Step:
    """One run. A loop of a unit has a `test` and later its `gains`; any other has one `tune`."""

    loop: str
    work: Literal["tune", "test", "gains"]
    estimate: Estimate
    follows: Sequence["Step"] = ()
    starts: float | None = None
    ends: float | None = None


def plan_of(runtime: Runtime, again: bool) -> Record:
    config, now = runtime.config, runtime.store.now()
    names = in_order(config, [name for name, loop in config.loops.items() if loop.test])
    done = {} if again else already_done(runtime)
    left = [name for name in names if name not in done]
    tested = [] if again else already_tested(runtime, left)
    no_window = [name for name in left if next_opening(config.loops[name], now) is None]
    whole = [unit for unit in units_among(config, names) if len(unit) > 1]
    in_a_unit = {name for unit in whole for name in unit}
    steps = []
    for unit in units_among(config, [name for name in left if name not in no_window]):
        steps += steps_of(runtime, unit, tested, unit[0] in in_a_unit)
    steps.sort(key=lambda step: (step.work == "gains", names.index(step.loop)))
    timed = schedule(config, steps, now)
    no_window += dict.fromkeys(step.loop for step in steps if step.ends is None)
    ends = max((step.ends or now for step in timed), default=now)
    return {
        "steps": [step_record(step) for step in timed],
        "units": whole,
        "done": [name for name in names if name in done],
        "no_window": no_window,
        "seconds": ends - now,
        "ends": timestamp(ends),
    }


def steps_of(
    runtime: Runtime, unit: Sequence[str], tested: Sequence[str], has_neighbours: bool
) -> list[Step]:
    """The unit's tests, inner loops first, and after them all its writes, one at a time."""
    loops = runtime.config.loops
    tests: list[Step] = []
    later: list[tuple[str, Estimate]] = []
    for name in unit:
        first, follow_up = _estimates(runtime, name, has_neighbours)
        if name not in tested:
            inner = [step for step in tests if step.loop in loops[name].inner_loops]
            tests.append(Step(name, "test" if follow_up else "tune", first, inner))
        if follow_up:
            later.append((name, follow_up))
    writes: list[Step] = []
    for name, estimate in later:
        writes.append(Step(name, "gains", estimate, writes[-1:] or tests))
    return tests + writes


def _estimates(
    runtime: Runtime, name: str, has_neighbours: bool
) -> tuple[Estimate, Estimate | None]:
    """Of the run with the test, and of the one that follows it up, if one is expected."""
    loop, identity = runtime.config.loops[name], identity_of(runtime.config, name)
    assert loop.test
    for_the_test = Estimate(loop.test.timeout, "timeout")
    for_the_gains = Estimate((RUN_ALLOWANCE - 1) * loop.test.timeout, "timeout")
    runs = [
        run
        for run in runtime.store.runs.history(name)
        if run.kind == "tune" and run.outcome in SUCCESSES and run.identity == identity
    ]
    test = next((run for run in runs if run.source is None), None)
    if test and not test.record.get("awaits_unit"):
        return _as_long_as(test), None
    if test:
        # One that moved nothing says nothing of how long a trial takes.
        trials = [run for run in runs if run.source and run.outcome == "written"]
        trials = trials or [run for run in runs if run.source and loop.write != "auto"]
        return _as_long_as(test), _as_long_as(trials[0]) if trials else for_the_gains
    if has_neighbours and loop.safeguards.neighbours:
        return for_the_test, for_the_gains
    return Estimate(RUN_ALLOWANCE * loop.test.timeout, "timeout"), None


def _as_long_as(run: StoredRun) -> Estimate:
    return Estimate((run.ended or run.started) - run.started, "earlier_run")


def schedule(config: Config, steps: Sequence[Step], now: float) -> list[Step]:
    """Gives each step the first time that the queue's rules and its windows allow."""
    groups = groups_by_loop(config)
    waiting, timed = list(steps), []
    opens = dict.fromkeys(steps, now)
    active: dict[Step, float] = {}

    def is_free(step: Step) -> bool:
        server = config.loops[step.loop].server
        load = sum(config.loops[each.loop].server == server for each in active)
        if load >= config.servers[server].max_tests:
            return False
        if any(each in active or each in waiting for each in step.follows):
            return False
        return all(groups[step.loop].isdisjoint(groups[each.loop]) for each in active)

    while waiting:  # each round goes on to the next end of a run, or opening of a window
        for step in [each for each in waiting if opens[each] <= now]:
            if not is_free(step):
                continue
            opening = next_opening(config.loops[step.loop], now)
            if opening and opening[0] > now:
                opens[step] = opening[0]
                continue
            waiting.remove(step)
            if opening:
                step.starts = now
                step.ends = active[step] = now + step.estimate.seconds
                timed.append(step)
        openings = [opens[step] for step in waiting if opens[step] > now]
        now = min([*active.values(), *openings], default=now)
        active = {step: ends for step, ends in active.items() if ends > now}
    return timed


def step_record(step: Step) -> Record:
    times = {"starts": timestamp(step.starts), "ends": timestamp(step.ends)}
    return {"loop": step.loop, "work": step.work, **times, **step.estimate._asdict()}
