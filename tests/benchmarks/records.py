"""The fixed test record: 100 samples at rest, a step up for 500, and back for 500."""

import zlib
from functools import cache

import numpy as np
from scipy.signal import lfilter

from tests.benchmarks.judge import SCANS_IN_R, step_response
from tuning_core import Trend

SAMPLES = np.arange(1100)
OP = 1.0 * ((SAMPLES >= 100) & (SAMPLES < 600))
WHITE_NOISE, HARSH_NOISE, HARSH_QUANTUM = 0.02, 0.05, 0.04  # of the response
HARSH_MEMORY = 10  # samples


@cache
def clean_pv(plant):
    step = step_response(plant, SAMPLES / SCANS_IN_R)
    return np.convolve(np.diff(OP, prepend=0), step)[: len(SAMPLES)]


def coloured(random, count, samples):
    """Noise of standard deviation 1 whose correlation lasts so many samples."""
    pole = np.exp(-1 / samples)
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], random.normal(size=count + 500))[500:]


def record(plant, seed, harsh=False):
    """White noise of 2 % of the response. If harsh: 5 % coloured noise, drift and quantisation."""
    random = np.random.default_rng([seed, zlib.crc32(plant.name.encode())])
    pv, size = clean_pv(plant), plant.gain * (plant.scale if plant.integrating else 1)
    if harsh:
        drift = random.choice([-0.1, 0.1]) * SAMPLES / len(SAMPLES)
        pv = pv + size * (HARSH_NOISE * coloured(random, len(pv), HARSH_MEMORY) + drift)
        pv = np.round(pv / (HARSH_QUANTUM * size)) * HARSH_QUANTUM * size
    else:
        pv = pv + WHITE_NOISE * size * random.normal(size=len(pv))
    return Trend(SAMPLES * plant.scale / SCANS_IN_R, OP, pv)
