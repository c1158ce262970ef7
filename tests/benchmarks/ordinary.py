"""How many runs on ordinary loops finish, when nothing is wrong but noise.

python -m tests.benchmarks.ordinary [SEEDS]
"""

import sys
from multiprocessing import Pool

import numpy as np
from threadpoolctl import threadpool_limits

from tests.support.rig import Rig
from tests.support.truth import true_ms


def ordinary_process(random, sign):
    """A total time of 25 s, shared out at random."""
    shares = random.dirichlet([2, 0.7, 1]) * 24
    gain, noise = 2 ** random.uniform(-1.5, 1.5), 10 ** random.uniform(-3, -1.5)
    process = {"gain": sign * gain, "lags": [shares[0] + 0.5, shares[1] + 0.01]}
    process |= {"delay": shares[2] + 0.5, "noise": noise * 5 * gain}
    extra = random.choice(["", "", "noise_time", "quantum", "integrating"])
    if extra == "integrating":
        process |= {"gain": sign * gain / 60, "integrating": True}
    return process | {
        "noise_time": 1.0 * (extra == "noise_time"),
        "quantum": 2 * process["noise"] * (extra == "quantum"),
    }


def ordinary_rig(seed, **keys):
    """A random process under a random block, with gains from sluggish to fair."""
    random = np.random.default_rng(seed)
    sign, scan = random.choice([1, -1]), random.choice([0.05, 0.1, 0.25])
    process = ordinary_process(random, sign)
    block = {
        "form": random.choice(["ideal", "series", "parallel"]).item(),
        "proportional": random.choice(["gain", "band"]).item(),
        "basis": random.choice(["engineering", "percent_of_span"]).item(),
        "integral": random.choice(["time", "rate"]).item(),
        "time_unit": random.choice(["s", "min"]).item(),
        "action": "reverse" if sign > 0 else "direct",
        "scan": scan,
    }
    kc = random.uniform(0.1, 0.4) / abs(process["gain"])
    ti = random.uniform(20, 60)
    if process.get("integrating"):
        kc, ti = kc / 50, 15 * ti
    kc *= 2.5 if block["basis"] == "percent_of_span" else 1
    rate = (
        (kc if block["form"] == "parallel" else 1) / ti * (60 if block["time_unit"] == "min" else 1)
    )
    gains = {
        "gain": 100 / kc if block["proportional"] == "band" else kc,
        "integral": 1 / rate if block["integral"] == "time" else rate,
    }
    if seed % 3 == 0:  # a derivative time of 2 s
        in_parallel = kc if block["form"] == "parallel" else 1
        gains["derivative"] = 2 * in_parallel / (60 if block["time_unit"] == "min" else 1)
    kind = random.choice(["output_step", "setpoint_step"]).item()
    step = 5 if kind == "output_step" else max(3.0, 40 * process["noise"])
    return Rig(
        process,
        block,
        {"gains": gains},
        seed=seed,
        pv_range=[0, 250],
        test={"kind": kind, "step": step, "sample_period": 0.25, "timeout": 4000},
        tuning={"controller": random.choice(["pi", "pi", "pid"]).item()},
        verify=random.choice(["setpoint", "setpoint", "watch"]).item(),
        **keys,
    )


def run(seed):
    with threadpool_limits(1):
        rig = ordinary_rig(seed)
        result = rig.tune()
    ms = true_ms(rig.loop) if result.outcome == "written" else np.nan
    if not ms <= 2:
        print(f"seed {seed}: {result.outcome}, Ms {ms:.2f}", *result.reasons, *result.warnings)
    return ms


if __name__ == "__main__":
    with Pool(2) as pool:
        ms = np.array(pool.map(run, range(int(sys.argv[1]) if sys.argv[1:] else 200), 1))
    print(f"{np.isfinite(ms).sum()} of {len(ms)} written; true Ms above 2 on {(ms > 2).sum()}")
