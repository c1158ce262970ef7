"""Time and memory of a fit against the number of rows, beside one least-squares line.

python -m tests.benchmarks.fit_speed
"""

import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from tuning_core import Trend, identify


def record(rows):
    t = np.linspace(0, 1100, rows)
    up, down = (1 - np.exp(-np.maximum(t - at - 20, 0) / 80) for at in (100, 600))
    noise = np.random.default_rng(0).normal(0, 0.02, rows)
    return Trend(t, (t >= 100) & (t < 600), up - down + noise)


def seconds(function, *args):
    start = time.process_time()
    function(*args)
    return time.process_time() - start


def main():
    print("rows, fit (s), polyfit (s), peak memory of the fit (MB)")
    for rows in (1100, 10_000, 100_000, 1_000_000):
        trend = record(rows)
        took, baseline = seconds(identify, trend), seconds(np.polyfit, trend.time, trend.pv, 1)
        tracemalloc.start()
        identify(trend)
        print(f"{rows}, {took:.2f}, {baseline:.4f}, {tracemalloc.get_traced_memory()[1] / 1e6:.0f}")
        tracemalloc.stop()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
