"""How many loops a tuner could make good at all, from what the noise lets a record tell.

python -m tests.benchmarks.bounds [EVERY]

The ideal tuner is told the plant's shape and the noise's colour. It must find only the gain, the
slowest lag, one factor on the other lags, and the dead time, and does so at the Cramér-Rao bound.
It holds Ms ≤ 1.6 with 95 % confidence, and has the least IAE of any controller at the Ms it gets.
"""

import sys
from functools import cache

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.stats import norm

from tests.benchmarks import records
from tests.benchmarks.judge import SCANS_IN_R, TARGET_MS, Judge, step_response
from tests.benchmarks.plants import SELF_REGULATING

CALMER_MS = 1.45  # a second point on each plant's trade between Ms and IAE
NUDGE = 1e-3
LEGS = (10, 20, 35, 50, 75, 100, 150, 250)  # samples
LEAD_IN = records.SAMPLES < 100


@cache
def harsh_root():
    covariance = records.HARSH_NOISE**2 * np.exp(-records.SAMPLES / records.HARSH_MEMORY)
    covariance[0] += records.HARSH_QUANTUM**2 / 12
    return np.linalg.cholesky(toeplitz(covariance))


def nudged(plant):
    """The plant with each unknown in turn a little larger."""
    slowest, *others = sorted(plant.lags, reverse=True)
    more = 1 + NUDGE
    pair = (plant.pair[0] * more, plant.pair[1]) if plant.pair else ()
    return [
        plant._replace(gain=plant.gain * more),
        plant._replace(lags=(slowest * more, *others)),
        plant._replace(lags=(slowest, *(lag * more for lag in others)), pair=pair),
        plant._replace(delay=plant.delay + NUDGE * plant.scale / 10),
    ]


def deviation(plant, slopes, op, harsh=False):
    """The least standard deviation of a figure that has these slopes by the unknowns."""
    times = records.SAMPLES / SCANS_IN_R * plant.scale
    steps = np.array([step_response(x, times / x.scale) for x in (plant, *nudged(plant))])
    moves = np.diff(op, prepend=0)
    columns = [np.convolve(moves, x)[: len(op)] / plant.gain for x in steps[1:] - steps[0]]
    background = np.vander(records.SAMPLES / len(op), 2 if harsh else 1) * NUDGE
    columns = np.column_stack([*columns, background])
    if harsh:
        white = solve_triangular(harsh_root(), columns, lower=True)
    else:
        white = columns / records.WHITE_NOISE
    return float(np.linalg.norm(slopes @ np.linalg.pinv(white, 1e-4)[: len(slopes)]))


def chances(plant, controller):
    """Of a good loop: from the fixed record, the harsh one, and the best square wave as long."""
    judge = Judge(plant)
    gains = Judge(plant, CALMER_MS).best_gains(controller)
    # In 1 / Ms, along which the logarithm of the least IAE is all but straight.
    target, calmer = 1 / TARGET_MS, 1 / CALMER_MS
    dearer = np.log(judge.iae(gains) / judge.least_iae(controller))
    too_calm = target + (calmer - target) * np.log(1.25) / max(dearer, 1e-6)
    slopes = np.array([1 / Judge(x).ms(gains) for x in nudged(plant)]) - 1 / judge.ms(gains)

    def chance(spread):
        reached = norm(target + norm.ppf(0.95) * spread, spread)
        return reached.cdf(too_calm) - reached.cdf(1 / 1.7)

    waves = [np.where(LEAD_IN, 0, (-1.0) ** (records.SAMPLES // leg)) for leg in LEGS]
    return [
        chance(deviation(plant, slopes, records.OP)),
        chance(deviation(plant, slopes, records.OP, harsh=True)),
        chance(min(deviation(plant, slopes, wave) for wave in waves)),
    ]


def main(every=1):
    plants = SELF_REGULATING[::every]
    for controller in ("pi", "pid"):
        fixed, harsh, wave = np.sum([chances(plant, controller) for plant in plants], axis=0)
        print(
            f"{controller.upper()}, expected good of {len(plants)}: fixed record {fixed:.1f};",
            f"harsh record {harsh:.1f}; 10 R of the best square wave {wave:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
