"""Whole campaigns with `write: auto`, on columns, random units and a cascade.

python -m tests.benchmarks.units [--kinds wood_berry,random3] [--starts third] [--seeds 5]

A start is `third` or `reference`. For the cascade it is the order of tuning: `slave` alone,
`master_first`, or `all`. To look into one campaign:

    from tests.benchmarks.units import run
    trial = run("random2", 3)  # further arguments are keys of every loop, such as max_change=2
    trial.records, trial.plant, trial.case, trial.judgement.way

With `folder=`, the config and the store stay there, for `autotuner report`.
"""

import argparse
import statistics
import tempfile
import time
import traceback
from collections import defaultdict
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import yaml
from threadpoolctl import threadpool_limits

from gateway import Autotuner, ConfigError
from simulators import MemoryLink, Plant
from tests.benchmarks.loop_judge import codes
from tests.benchmarks.single_loops import MEMORY_DISK, RUN_IN, RUN_OUT, TIMEOUT
from tests.benchmarks.unit_judge import Judgement, judge
from tests.benchmarks.unit_kinds import STARTS, STEP, Case, draw
from tests.support.library import SERVER, now
from tests.support.rig import loop_config
from tests.support.virtual import run_virtual

HIGHEST_MS = 2.1
# Seconds between looks for another process's abort and for an edited config. Neither comes, and
# at the usual pace the looks would cost several times as much as a slow unit's whole campaign.
IDLE_LOOKS = 600.0


class Trial(NamedTuple):
    case: Case
    records: list
    plant: Plant | None
    judgement: Judgement
    hours: float
    cpu: float

    def __str__(self):
        case, judged = self.case, self.judgement
        return (
            f"{case.kind} {case.seed} {case.start}: {'; '.join(judged.harm) or 'no harm'} | "
            f"{', '.join(map(outcome_of, self.records))} | Ms {figures(judged.ms_before)} -> "
            f"{figures(judged.ms_after)}, worst {figures(judged.ms_worst)} | "
            f"error {judged.ratio:.2f} ({figures(judged.ratios)}) | "
            f"{self.hours:.1f} h, CPU {self.cpu:.1f} s"
        )


def figures(values):
    return "/".join(f"{value:.2f}" for value in values)


def outcome_of(record):
    causes, findings = (sorted(codes(record.get(key, []))) for key in ("causes", "findings"))
    text = f"{record['loop']} {record['outcome']} {causes}"
    return f"{text} findings {findings}" if findings else text


def run(kind, seed, start="third", folder=None, **keys):
    """Draw a case, tune it, and judge the outcome."""
    return run_case(draw(kind, seed, start), folder, **keys)


def run_case(case, folder=None, **keys):
    began = time.process_time()
    plant = case.plant()
    plant.advance_to(RUN_IN * case.response_time)
    records = commission(config_for(case, **keys), MemoryLink(plant), case.calls, folder)
    hours = (plant.time - RUN_IN * case.response_time) / 3600
    plant.clock.stop()
    plant.advance_to(plant.time + RUN_OUT * case.response_time)
    judgement = judge(case, plant)
    if any(record["outcome"] == "crashed" for record in records):
        judgement.harm.append("crashed")
    return Trial(case, records, plant, judgement, hours, time.process_time() - began)


def commission(config, link, calls, folder=None, on_record=lambda _: None):
    """The records of one call of `tune` after another, in virtual time. A crash is the last."""
    records = []

    async def tune(path):
        async with Autotuner(path, connect=lambda _: link, now=now, in_process=True) as tuner:
            for loops in calls:
                records.extend(await tuner.tune(loops, on_record=on_record))

    parent = MEMORY_DISK if MEMORY_DISK.is_dir() else None
    with (
        tempfile.TemporaryDirectory(dir=parent) as scratch,
        threadpool_limits(1),
        patch("gateway.runtime.runtime._POLL", IDLE_LOOKS),
        patch("gateway.runtime.config_file.LOOK_PERIOD", IDLE_LOOKS),
    ):
        path = Path(folder or scratch) / "plant.yaml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(yaml.safe_dump(config, sort_keys=False))
        try:
            run_virtual(tune(path))
        except ConfigError:
            raise
        except Exception:
            records.append({"loop": "-", "outcome": "crashed", "reasons": [traceback.format_exc()]})
    return records


def config_for(case, **keys):
    """Only what the unit's user would know."""
    loops = {}
    for i, name in enumerate(case.names):
        timeout = round(TIMEOUT * case.response_time)
        known = {
            "block": case.block(i),
            "test": {"step": STEP, "sample_period": case.sample_period(i), "timeout": timeout},
            "pv_range": [0, 2 * case.sp(i)],
            "limits": case.limits(i),
        }
        if not case.cascade:
            known["groups"] = "unit"
        elif name == "M":
            known["inner_loops"] = ["S"]
        loops[name] = loop_config(
            name, **known | keys | {"test": known["test"] | keys.get("test", {})}
        )
    return {"servers": {"plant": SERVER}, "loops": loops}


def run_job(job):
    return run(*job)._replace(plant=None)  # a running plant cannot be pickled


def print_summary(trials):
    rows = defaultdict(list)
    for trial in trials:
        rows[f"{trial.case.kind} {trial.case.start}"].append(trial.judgement)
    columns = ("units", "harmed", f"Ms > {HIGHEST_MS}", "on the way", "median error", "worst error")
    print(f"\n{'':26}", *(f"{column:>12}" for column in columns))
    for row, judged in rows.items():
        ratios = [each.ratio for each in judged]
        counts = (
            len(judged),
            sum(bool(each.harm) for each in judged),
            sum(max(each.ms_after) > HIGHEST_MS for each in judged),
            sum(max(each.ms_worst) > HIGHEST_MS for each in judged),
        )
        errors = f"{statistics.median(ratios):12.2f} {max(ratios):12.2f}"
        print(f"{row:26}", *(f"{count:12}" for count in counts), errors)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    starts = list(dict.fromkeys(start for each in STARTS.values() for start in each))
    parser.add_argument("--kinds", default=",".join(STARTS), help="of %(default)s")
    parser.add_argument("--starts", default=",".join(starts), help="of %(default)s")
    parser.add_argument("--seeds", type=int, default=1, help="how many for each kind and start")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="with each run's sentences")
    options = parser.parse_args()
    if options.seeds < 1 or options.processes < 1 or options.first < 0:
        parser.error("--seeds and --processes start at 1, and --first at 0")
    kinds, chosen = options.kinds.split(","), options.starts.split(",")
    if unknown := (set(kinds) - set(STARTS)) | (set(chosen) - set(starts)):
        parser.error(f"no kind or start is named {min(unknown)}")
    seeds = range(options.first, options.first + options.seeds)
    jobs = [
        (kind, seed, start)
        for kind in kinds
        for start in STARTS[kind]
        if start in chosen
        for seed in seeds
    ]
    if not jobs:
        parser.error("none of these kinds has one of these starts")
    trials = []
    with Pool(options.processes) as pool:
        for trial in pool.imap(run_job, jobs):
            trials.append(trial)
            print(trial, flush=True)
            for record in trial.records if options.verbose else ():
                for sentence in record.get("reasons", []) + record.get("warnings", []):
                    print(f"    {record['loop']}: {sentence}")
    print_summary(trials)


if __name__ == "__main__":
    main()
