"""CPU from a fixed record to `optimal` PI gains, beside that of another version.

python -m tests.benchmarks.record_to_gains OTHER_CLONE

The two take turns, since a shared machine's speed changes from minute to minute.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tests.benchmarks.plants import PLANTS
from tests.benchmarks.records import record
from tuning_core import Algorithm, Tuning, identify, recommend

SEEDS = range(11, 16)


def seconds(plant, seed):
    trend, began = record(plant, seed), time.process_time()
    found = identify(trend)
    fitted = time.process_time()
    recommend(found, Tuning(method="optimal"), Algorithm(plant.scale / 100))
    return fitted - began, time.process_time() - fitted


def in_clone(clone, seed):
    command = [sys.executable, __file__, "--seed", str(seed)]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(clone)})
    return [float(each) for each in printed.split()]


def main(other):
    clones = {"This version": Path(__file__).parents[2], "The other": Path(other).resolve()}
    times = np.array([[in_clone(clone, seed) for clone in clones.values()] for seed in SEEDS])
    for name, (fit, design) in zip(clones, np.median(times, axis=0), strict=True):
        print(f"{name}: fit {fit:.3f} s, design {design:.3f} s")
    ours, theirs = times.sum(axis=2).T
    print(f"{np.median(theirs / ours):.2f} times as fast, by seed {(theirs / ours).round(2)}")


if __name__ == "__main__":
    if sys.argv[1] == "--seed":
        with threadpool_limits(1):
            print(*np.mean([seconds(plant, int(sys.argv[2])) for plant in PLANTS[::5]], axis=0))
    else:
        main(sys.argv[1])
