"""How often oscillation and stiction are found on seeded simulated loops, and falsely.

python -m tests.benchmarks.diagnosis [LOOPS_OF_EACH_KIND [FIRST_SEED]]
"""

import sys

import numpy as np

from simulators import Plant, PlantSpec
from tests.support.truth import true_ms
from tuning_core.diagnose.cycling import diagnose_cycling

QUIET = ("healthy", "sluggish", "load-disturbed")
CYCLING = ("aggressive", "outside sine", "stiction")
SAMPLES = 3600  # the default window, once a second


def draw(kind, random):
    """A loop's spec, and its load at each second."""
    uniform = random.uniform
    integrating = random.random() < 0.3
    delay, lag, gain = uniform(1, 6), np.exp(uniform(np.log(2), np.log(40))), uniform(0.5, 3)
    second = uniform(0.05, 0.3) * min(lag, 10)
    small = delay + second + 0.5
    noise = uniform(0.02, 0.15)
    process = {"gain": gain, "lags": [lag, second], "delay": delay, "noise": noise}
    process["noise_time"] = random.choice([0, 0, 2])
    closed = small * (uniform(5, 12) if kind == "sluggish" else uniform(1, 2))
    kc, ti = lag / gain / (closed + small), min(lag, 4 * (closed + small))
    if integrating:
        process |= {"gain": gain / 20, "lags": [second], "integrating": True}
        kc, ti = 20 / gain / (closed + small), 4 * (closed + small)
    spec = {"process": process, "block": {"scan": 1}, "gains": {"gain": kc, "integral": ti}}
    load = _wander(random, uniform(0, 0.1), 200)
    if kind == "load-disturbed":
        steps = random.normal(0, 3, SAMPLES) * (random.random(SAMPLES) < 1 / 400)
        load = _wander(random, uniform(0.5, 2), uniform(10, 200)) + np.cumsum(steps)
    elif kind == "aggressive":
        spec["gains"]["gain"] = _ultimate_gain(spec) * uniform(0.93, 1.1)
        load = _wander(random, uniform(0.3, 1), 10)
    elif kind == "outside sine":
        load += uniform(2, 6) * np.sin(2 * np.pi * np.arange(SAMPLES) / (small * uniform(6, 30)))
    elif kind == "stiction":
        band = uniform(1.5, 6)
        process["stiction"] = {"band": band, "jump": band * uniform(0.3, 1)}
        load += uniform(2, 4)  # a valve that starts in just the right place has no need to move
    return spec, load


def _wander(random, size, time):
    memory = np.exp(-np.arange(5 * time) / time)
    noise = random.normal(size=SAMPLES + len(memory) - 1)
    return size * np.convolve(noise, memory, "valid") / np.linalg.norm(memory)


def _loop(spec, seed=0):
    plant = Plant(PlantSpec.model_validate({"seed": seed, "loops": {"L": spec}}))
    return plant, plant.loops["L"]


def _ultimate_gain(spec):
    loop, ti = _loop(spec)[1], spec["gains"]["integral"]
    low, high = spec["gains"]["gain"], 12 * spec["gains"]["gain"]
    for _ in range(8):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if np.isfinite(true_ms(loop, (middle, ti, 0))) else (low, middle)
    return low


def diagnose(kind, seed):
    spec, load = draw(kind, np.random.default_rng([seed, (QUIET + CYCLING).index(kind)]))
    plant, loop = _loop(spec, seed)
    rows = []
    for second, size in enumerate(load.tolist()):
        plant.advance_to(second)
        loop.set("Load", size)
        rows.append((loop.get("PV"), loop.sp, loop.output))
    pv, sp, op = np.array(rows).T
    return diagnose_cycling(pv, sp, op, 1.0, np.mean((op <= 0) | (op >= 100)))


def measure(seeds):
    """For each kind of loop, the shares that are called oscillating and sticking."""
    shares = {}
    for kind in QUIET + CYCLING:
        found = [diagnose(kind, seed) for seed in seeds]
        shares[kind] = np.mean([(bool(x.oscillation), bool(x.stiction)) for x in found], axis=0)
    return shares


def main(count=100, first=1000):
    shares = measure(range(first, first + count))
    for kind, (oscillating, sticking) in shares.items():
        print(f"{kind:15} oscillating {oscillating:6.1%}  stiction {sticking:6.1%}")
    found, false = (np.mean([shares[kind][0] for kind in kinds]) for kinds in (CYCLING, QUIET))
    print(f"oscillation: found {found:.1%}, false alarms {false:.1%}")
    false = np.mean([share[1] for kind, share in shares.items() if kind != "stiction"])
    print(f"stiction: found {shares['stiction'][1]:.1%}, false alarms {false:.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
