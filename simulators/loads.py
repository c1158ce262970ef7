"""Loads that never rest: a random walk and a sine."""

import itertools
import math
import operator
from collections.abc import Iterator

import numpy as np

from simulators.spec import CycleSpec, ProcessSpec, WanderSpec

_BATCH = 1024


def moving_load(spec: ProcessSpec, scan: float, random: np.random.Generator) -> Iterator[float]:
    """The load for each scan, in OP units. It starts at 0."""
    load: Iterator[float] = itertools.repeat(0.0)
    if spec.wander:
        load = _walk(spec.wander, scan, random)
    if spec.cycle:
        load = map(operator.add, load, _sine(spec.cycle, scan))
    return load


def _walk(spec: WanderSpec, scan: float, random: np.random.Generator) -> Iterator[float]:
    stride_deviation = spec.size * math.sqrt(scan / spec.time)
    load = 0.0
    while True:
        for stride in random.normal(0.0, stride_deviation, _BATCH).tolist():
            yield load
            load += stride


def _sine(spec: CycleSpec, scan: float) -> Iterator[float]:
    angle_per_scan = math.tau * scan / spec.period
    for scans in itertools.count():
        yield spec.amplitude * math.sin(angle_per_scan * scans)
