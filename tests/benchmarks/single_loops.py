"""The whole live procedure with `write: auto`, on single loops as plants have them.

python -m tests.benchmarks.single_loops [--kinds ph,level,good] [--seeds 20] [--verbose]

To look into one run:

    from tests.benchmarks.single_loops import run
    trial = run("ph", 3)  # further arguments are loop keys, such as max_change=2
    trial.verdict, trial.case, trial.record, trial.judgement.ratios

With `folder=`, the config and the store stay there, for `autotuner report`.
"""

import argparse
import statistics
import tempfile
import traceback
from collections import Counter, defaultdict
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import yaml
from threadpoolctl import threadpool_limits

from gateway import Autotuner, ConfigError
from simulators import MemoryLink
from tests.benchmarks.loop_judge import VERDICTS, Judgement, codes, judge
from tests.benchmarks.loop_kinds import GROUPS, KINDS, VALVE_FAULTS, Case, draw
from tests.support.library import SERVER, now
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual

RUN_IN = 20  # response times in automatic before the run, so that a loop that cycles is cycling
RUN_OUT = 5  # and after it, so that a PV that is still heading for a limit gets there
TIMEOUT = 100  # response times
SHORTEST_TIMEOUT = 900.0  # seconds: nobody gives even a flow less than a quarter of an hour
MEMORY_DISK = Path("/dev/shm")  # the store syncs each write


class Trial(NamedTuple):
    case: Case
    record: dict
    judgement: Judgement
    in_manual: float
    """In response times."""

    @property
    def verdict(self):
        return self.judgement.verdict

    def __str__(self):
        case, record = self.case, self.record
        faults = "; ".join(f"{name}: {why}" for name, why in self.judgement.faults.items())
        ratios = ", ".join(f"{duty} {ratio:.2f}" for duty, ratio in self.judgement.ratios.items())
        return (
            f"{case.kind} {case.seed} ({'poor' if case.poor else 'sound'}): {faults or 'OK'} | "
            f"{record['outcome']} {sorted(codes(record['causes']))} "
            f"findings {sorted(codes(record['findings']))} | {ratios}"
        )


def run(kind, seed, folder=None, **keys):
    """Draw a case, tune it, and judge the outcome."""
    return run_case(draw(kind, seed), folder, **keys)


def run_case(case, folder=None, **keys):
    plant = case.plant()
    plant.advance_to(RUN_IN * case.response_time)
    parent = MEMORY_DISK if MEMORY_DISK.is_dir() else None
    with tempfile.TemporaryDirectory(dir=parent) as scratch, threadpool_limits(1):
        path = Path(folder or scratch) / "plant.yaml"
        try:
            record = run_virtual(tune(case, plant, path, keys))
        except ConfigError:
            raise
        except Exception:
            record = {"outcome": "crashed", "reasons": [traceback.format_exc()]}
            record |= {"causes": [], "findings": []}
    plant.advance_to(plant.time + RUN_OUT * case.response_time)
    in_manual = plant.loops["L"].time_in_manual / case.response_time
    return Trial(case, record, judge(case, plant, record), in_manual)


def config_for(case, **keys):
    """Only what the loop's user would know."""
    timeout = max(TIMEOUT * case.response_time, SHORTEST_TIMEOUT)
    known = {
        "block": {"scan": case.block["scan"], "action": case.block["action"]},
        "test": case.test | {"sample_period": case.block["scan"], "timeout": round(timeout)},
        "pv_range": list(case.pv_range),
        "limits": case.limits,
    }
    return {"servers": {"plant": SERVER}, "loops": {"L": loop_config(**known | keys)}}


async def tune(case, plant, path, keys):
    def autotuner(**more):
        path.write_text(yaml.safe_dump(config_for(case, **more | keys)))
        return Autotuner(path, connect=lambda _: MemoryLink(plant), now=now, in_process=True)

    tuner = autotuner(tuning={"goal": "averaging"}) if case.averaging else autotuner()
    async with tuner:
        [record] = await tuner.tune(["L"])
    return record


def kinds_named(text):
    kinds = [kind for name in text.split(",") for kind in GROUPS.get(name, [name])]
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        choices = ", ".join([*GROUPS, *KINDS])
        raise argparse.ArgumentTypeError(f"no kind {unknown[0]}. Choose from {choices}")
    return kinds


def run_job(job):
    return run(*job)


def print_counts(trials):
    counts = defaultdict(Counter)
    for trial in trials:
        for row in (trial.case.kind, "all"):
            counts[row].update([trial.verdict, trial.record["outcome"]])
    counts["all"] = counts.pop("all")
    columns = (*VERDICTS, "written", "proposed", "unchanged")
    print(f"\n{'':20}", *(f"{column:>9}" for column in columns), "  R in manual")
    for row, count in counts.items():
        manual = statistics.median(x.in_manual for x in trials if row in ("all", x.case.kind))
        print(f"{row:20}", *(f"{count[column]:9}" for column in columns), f"{manual:13.1f}")


def print_valves(trials):
    healthy, close = [], []
    for trial in trials:
        sizes = [x["size"] for x in trial.record["findings"] if x["code"] in VALVE_FAULTS]
        if valve := trial.case.process.get("stiction"):
            close += [abs(x - valve["band"]) <= max(0.3 * valve["band"], 0.2) for x in sizes]
        else:
            healthy.append(bool(sizes))
    print(f"\nHealthy valves blamed: {sum(healthy)} of {len(healthy)}")
    print(f"Measured friction within 30 %, or 0.2 % of OP: {sum(close)} of {len(close)}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--kinds", type=kinds_named, default=list(KINDS), help=f"kinds, or {', '.join(GROUPS)}"
    )
    parser.add_argument("--seeds", type=int, default=20, help="how many for each kind")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="every run, with its sentences")
    options = parser.parse_args()
    if options.seeds < 1 or options.processes < 1 or options.first < 0:
        parser.error("--seeds and --processes start at 1, and --first at 0")
    seeds = range(options.first, options.first + options.seeds)
    jobs = [(kind, seed) for kind in options.kinds for seed in seeds]
    trials = []
    with Pool(options.processes) as pool:
        for trial in pool.imap(run_job, jobs):
            trials.append(trial)
            if options.verbose or trial.verdict != "OK":
                print(trial, flush=True)
            if options.verbose:
                for sentence in trial.record["reasons"] + trial.record.get("warnings", []):
                    print("   ", sentence)
    print_counts(trials)
    print_valves(trials)


if __name__ == "__main__":
    main()
