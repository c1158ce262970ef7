"""How soon probation undoes harmful gains, and how seldom it undoes good ones.

python -m tests.benchmarks.probation [harmful] [good] [fast] [daemon] [--seeds N] [--first N]

The first three give a simulated loop's readings straight to the judge, with no record from before
the write and none of a test. `daemon` goes through `Autotuner`, from the test to the rollback.
"""

import argparse
import asyncio
import logging
import tempfile
from collections import deque
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from gateway.config import LoopConfig
from gateway.plc.conventions import BlockGains
from gateway.service import monitor
from gateway.service.probation.case import history_for, pause_between_looks
from gateway.service.probation.judgement import Fallback, Judge
from gateway.store.performance import Performance
from simulators import Plant, PlantSpec
from tests.benchmarks.probation_plants import DAY, HARMS, TROUBLES, good_write, harmful_write
from tests.support.on_probation import SplitRange, serving
from tests.support.rig import BLOCK, loop_config
from tests.support.virtual import run_virtual
from tuning_core import Algorithm
from tuning_core.diagnose.self_cycling import TunedLoop

LOOP = LoopConfig.model_validate(loop_config())
MOST_CYCLES = 18  # of the 20 promised, the rollback itself takes up to two


def first_failure(write, seed=0):
    """When the judge first blames the gains, and for what. None if it never does."""
    kc, ti, _ = write.new.ideal()
    spec = {"process": write.process, "block": BLOCK | {"scan": write.scan}, "start": write.start}
    spec["gains"] = {"gain": kc, "integral": ti}
    plant = Plant(PlantSpec.model_validate({"seed": seed, "loops": {"L": spec}}))
    loop, events = plant.loops["L"], deque(write.events)
    tuned = TunedLoop(write.model, write.new, Algorithm(write.scan))
    fallbacks = [Fallback(1, write.old, None)]
    judge = Judge(LOOP, tuned, write.process["noise"], fallbacks, lambda _: 0.0)
    with patch.object(monitor, "POLL_PERIOD", write.poll):
        history = history_for(judge, LOOP, 0.0)
    so_far, due = Performance(BlockGains(kc, ti)), 0.0
    for now in np.arange(0, write.seconds, write.poll).tolist():
        plant.advance_to(now)
        while events and events[0][0] <= now:
            _, member, value = events.popleft()
            loop.set(member, float(value))
        history.add(
            now, SimpleNamespace(pv=loop.get("PV"), sp=loop.sp, op=loop.output, automatic=1)
        )
        if now >= due:
            due = now + pause_between_looks(judge)
            stretch = history.present_stretch(now)
            if stretch and (failure := judge.failure(stretch, so_far)):
                return now, failure.fault
    return None


def cycles_until_blamed(kind, seed):
    """From the move to the new duty, so with the time that the cycle takes to build up."""
    write = harmful_write(kind, seed)
    if not (found := first_failure(write, seed)):
        return np.inf
    time, fault = found
    assert time > write.harm_from, f"{kind} {seed}: blamed before it did harm"
    return (time - write.harm_from) / fault.figures["period"]


def report_harmful(seeds):
    for kind in HARMS:
        cycles = {seed: cycles_until_blamed(kind, seed) for seed in seeds}
        late = {seed: f"{each:.0f}" for seed, each in cycles.items() if each > MOST_CYCLES}
        print(f"{kind:18} median {np.median([*cycles.values()]):4.1f} cycles; late: {late}")


def report_good(seeds, **options):
    for kind in TROUBLES:
        blamed, cycles = {}, 0
        for seed in seeds:
            write = good_write(kind, seed, **options)
            cycles += write.seconds / write.period
            if found := first_failure(write, seed):
                blamed[seed] = found[1].figures.get("sign", "worse")
        print(f"{kind:18} {len(blamed)} of {len(seeds)} undone in {cycles:.0f} cycles: {blamed}")


def report_daemon(seeds):
    for pace in (0.45, 2.5, 15):
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                works = SplitRange(Path(folder), pace, seed=seed)
                print(f"Dead time {works.delay:g} s, seed {seed}:", run_virtual(_undone(works)))


async def _undone(works):
    async with works.tuner() as tuner:
        await works.write(tuner)
        async with serving(tuner):
            began = works.plant.time
            works.to_steep_duty()
            await works.until_old_gains()
            seconds = works.plant.time - began
            await asyncio.sleep(30 * works.period)
        probation = await works.probation(tuner)
    period = probation["fault"]["period"]
    stopped = probation["trouble_stopped"]
    return f"undone after {seconds / period:.1f} cycles of {period:.1f} s; stopped: {stopped}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["harmful", "good", "fast", "daemon"])
    parser.add_argument("--seeds", type=int, default=18, help="for each kind of good write")
    parser.add_argument("--first", type=int, default=1000, help="the thresholds were set on 0-99")
    options = parser.parse_args()
    logging.disable(logging.CRITICAL)
    seeds = range(options.first, options.first + options.seeds)
    if "harmful" in options.parts:
        report_harmful(range(options.first, options.first + 2 * options.seeds))
    if "good" in options.parts:
        report_good(seeds)
    if "fast" in options.parts:  # polled coarsely, and for 6 hours
        report_good(seeds[: len(seeds) // 4], periods=(5, 8, 15), days=6 * 3600 / DAY)
    if "daemon" in options.parts:
        report_daemon(seeds[:1])


if __name__ == "__main__":
    main()
