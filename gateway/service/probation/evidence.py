"""From what the store has on a write to the judge of its gains."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gateway.commissioning.tolerances import same_gain
from gateway.plc.block import Block
from gateway.plc.conventions import BlockGains
from gateway.plc.found_in_block import with_findings
from gateway.service.probation.judgement import CALM_MS, Fallback, Judge
from gateway.store import Store, StoredRun
from gateway.store.probations import Probation
from tuning_core.diagnose.latest_cycle import swing_amplitudes
from tuning_core.diagnose.self_cycling import TunedLoop

_MOST_WRITES_BACK = 10
_MOST_CYCLES_IN_TEST = 50  # bounds the work; a lasting cycle shows in far fewer


def are_same(one: BlockGains, other: BlockGains) -> bool:
    return all(map(same_gain, one, other))


def gains_of(run: StoredRun, side: str) -> BlockGains:
    return BlockGains(**run.record[side])


def unproven_writes(store: Store, probation: Probation) -> list[tuple[Probation, StoredRun]]:
    """This write, and back from it those that the next one replaced while still on probation."""
    writes: list[tuple[Probation, StoredRun]] = []
    for each in store.probations.of_loop(probation.loop):
        if each.state == "rolled_back" or (not writes and each.run != probation.run):
            continue
        run = store.runs.get(each.run)
        if run is None or not run.record.get("after") or len(writes) == _MOST_WRITES_BACK:
            break
        if writes:
            follows_on = are_same(gains_of(run, "after"), gains_of(writes[-1][1], "before"))
            if each.state != "superseded" or not follows_on:
                break
        writes.append((each, run))
    return writes


def judge_of(
    store: Store, block: Block, writes: Sequence[tuple[Probation, StoredRun]]
) -> Judge | None:
    """None if the write has no model on record, or the block's numbers now mean nothing."""
    run = writes[0][1]
    found, _ = store.runs.details(run.id)
    if found is None:
        return None
    convention = with_findings(block.convention, run.record.get("findings", ()))
    try:
        gains = convention.to_gains(gains_of(run, "after"))
        fallbacks = list(_fallbacks(block, writes))
    except ValueError:
        return None
    tuned = TunedLoop(found.model, gains, convention.algorithm)
    in_test = partial(_amplitude_in_test, store, run.source or run.id)
    return Judge(block.loop, tuned, found.noise, fallbacks, in_test)


def rescued_by(run: StoredRun) -> set[str]:
    """The loops of its unit that the gains before this write had left close to cycling."""
    before = (run.record.get("unit") or {}).get("before") or {}
    return {name for name, each in before.items() if (each["ms"] or math.inf) > CALM_MS}


def _fallbacks(block: Block, writes: Sequence[tuple[Probation, StoredRun]]) -> Iterator[Fallback]:
    for count, (probation, run) in enumerate(writes, start=1):
        have_failed = count < len(writes) and writes[count][0].fault
        if not have_failed:
            gains = block.convention.to_gains(gains_of(run, "before"))
            yield Fallback(count, gains, probation.before)


def _amplitude_in_test(store: Store, run: str, period: float) -> float:
    """A cycle that comes from outside was in the test too, where the model left it unexplained."""
    found, trend = store.runs.details(run)
    if found is None or trend is None:
        return 0.0
    fitted, known = found.fitted, np.isfinite(trend.pv)
    time, spacing = np.linspace(fitted.time[0], fitted.time[-1], len(fitted), retstep=True)
    cycles = min(int((time[-1] - time[0]) / period), _MOST_CYCLES_IN_TEST)
    if cycles < 2 or period < 2 * spacing:
        return 0.0
    measured = np.interp(time, trend.time[known], trend.pv[known])
    unexplained = measured - np.interp(time, fitted.time, fitted.pv)
    return float(np.median(swing_amplitudes(unexplained, period / float(spacing), cycles)))
