"""A campaign of `tune --all` on the Tennessee Eastman plant, and its gains under upsets.

python -m tests.benchmarks.eastman [--start ricker|half] [--folder DIR]

    from tests.benchmarks.eastman import campaign, judge
    done = campaign("half")  # further arguments are keys of every loop
    print(done, judge(done.gains, "half"), sep="\\n")

The results of each set of gains are kept in the system's folder for temporary files.
"""

import argparse
import hashlib
import json
import math
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks import eastman_plant
from tests.benchmarks.eastman_plant import (
    AUTO,
    CASCADE,
    IN_CASCADE,
    LOOPS,
    MANUAL,
    SCAN,
    SLAVES,
    WATCHED,
    Eastman,
    EastmanLink,
    op_range,
    start_gains,
    tag,
)
from tests.benchmarks.units import commission, outcome_of
from tests.support.library import SERVER
from tests.support.rig import loop_config

HOUR = 3600.0
RUN_IN = RUN_OUT = 5 * HOUR
SCENARIO = 48 * HOUR
UPSETS = (0, 1, 2, 4, 8, 13)  # 0 is calm


class Plan(NamedTuple):
    """What the plant's user would enter. A master's step is in its slave's PV units."""

    pv_limits: tuple
    op_limits: tuple
    step: float
    sample_period: float
    timeout_hours: float


VALVE = (5, 95)
PLANS = {
    "reactor_level": Plan((55, 95), (70, 90), 2, 54, 48),
    "reactor_pressure": Plan((2500, 2895), (0.1, 0.7), 0.05, 54, 48),
    "separator_level": Plan((30, 70), (18, 32), 1, 36, 48),
    "stripper_level": Plan((30, 70), (17, 29), 1, 36, 48),
    "reactor_temperature": Plan((115, 126), VALVE, 1, 18, 12),
    "separator_temperature": Plan((70, 90), VALVE, 3, 18, 24),
    "feed_a": Plan((0.05, 0.9), VALVE, 5, 1.8, 4),
    "feed_d": Plan((3000, 4300), VALVE, 3, 1.8, 4),
    "feed_e": Plan((3700, 5300), VALVE, 3, 1.8, 4),
    "feed_c": Plan((8, 10.7), VALVE, 3, 1.8, 4),
    "purge": Plan((0.05, 0.8), VALVE, 5, 1.8, 4),
    "separator_flow": Plan((15, 35), VALVE, 5, 1.8, 4),
    "product": Plan((15, 31), VALVE, 5, 1.8, 4),
}


class Campaign(NamedTuple):
    records: list
    gains: dict
    hours: float
    tripped: str | None
    harm: list
    """Watched limits crossed, and loops not restored."""
    plant: Eastman
    cpu: float

    def __str__(self):
        harm = "; ".join(filter(None, [self.tripped, *self.harm])) or "no harm"
        summary = f"{harm} | {self.hours:.0f} h, CPU {self.cpu:.0f} s"
        return "\n".join([*map(outcome_of, self.records), summary])


class Judgement(NamedTuple):
    """`ratios[upset][pv]` is new IAE over old. Upsets that trip the old gains have none."""

    ratios: dict
    trips: dict
    old_trips: dict

    @property
    def by_pv(self):
        """Each watched PV's mean ratio over the scenarios."""
        rows = self.ratios.values()
        return {name: statistics.fmean(row[name] for row in rows) for name in WATCHED}

    @property
    def mean(self):
        return statistics.fmean(self.by_pv.values())

    def __str__(self):
        lines = [" ".join([f"{'upset':6}", *(f"{name:>20}" for name in WATCHED)])]
        for upset, row in (self.ratios | {"mean": self.by_pv}).items():
            cells = (f"{row[name]:20.2f}" for name in WATCHED)
            lines.append(" ".join([f"{upset or 'calm':<6}", *cells]))
        lines.append(f"mean {self.mean:.2f}, trips {self.trips}, old trips {self.old_trips}")
        return "\n".join(lines)


def config_for(**keys):
    loops = {}
    for name, plan in PLANS.items():
        modes = {"auto": AUTO, "manual": MANUAL}
        if name in IN_CASCADE:
            modes["cascade"] = CASCADE
        action = "reverse" if LOOPS[name].kc > 0 else "direct"
        watch = {
            other: {"tag": tag(other, "PV"), "range": list(PLANS[other].pv_limits)}
            for other in WATCHED
            if other != name
        }
        test = {
            "kind": "setpoint_step" if name == "reactor_temperature" else "output_step",
            "step": plan.step,
            "sample_period": plan.sample_period,
            "timeout": plan.timeout_hours * HOUR,
        }
        known = {
            "block": {"time_unit": "min", "action": action, "modes": modes, "scan": SCAN},
            "pv_range": list(LOOPS[name].pv_range),
            "op_range": list(op_range(name)),
            "limits": {"pv": list(plan.pv_limits), "op": list(plan.op_limits), "watch": watch},
            "groups": "eastman",
        }
        if name in SLAVES:
            known["inner_loops"] = [SLAVES[name]]
        loops[name] = loop_config(name, **known | keys | {"test": test | keys.get("test", {})})
    return {"servers": {"plant": SERVER}, "loops": loops}


def campaign(start="ricker", folder=None, loops=None, on_record=lambda _: None, **keys):
    """Tune every loop, or only `loops`, from Ricker's gains or from half of them."""
    began = time.process_time()
    plant = Eastman(start_gains(start))
    plant.advance_to(RUN_IN)
    records = commission(config_for(**keys), EastmanLink(plant), [loops], folder, on_record)
    plant.clock.stop()
    ended = plant.clock.now()
    plant.advance_to(ended + RUN_OUT)
    harm = list(harm_in_run(plant, Eastman(start_gains(start))))
    hours, cpu = (ended - RUN_IN) / HOUR, time.process_time() - began
    return Campaign(records, plant.gains, hours, plant.trip, harm, plant, cpu)


def harm_in_run(plant, found):
    for name, (lowest, highest) in plant.extremes.items():
        low, high = PLANS[name].pv_limits
        if lowest < low or highest > high:
            yield f"{name} crossed a limit, going from {lowest:.4g} to {highest:.4g}"
    for name, block in plant.blocks.items():
        was = found.blocks[name]
        if block.mode != was.mode or (was.mode == AUTO and not math.isclose(block.sp, was.sp)):
            yield f"{name} is not restored"


def serve(gains, upset):
    """Two days from rest, with the upset on throughout: `iae`, `extremes` and `trip`."""
    numbers = {name: [float(value) for value in gains[name]] for name in LOOPS}
    source = Path(eastman_plant.__file__).read_text()
    key = hashlib.sha256(json.dumps([numbers, upset, SCENARIO, source]).encode()).hexdigest()
    kept = Path(tempfile.gettempdir()) / f"autotuner-eastman-{key[:24]}.json"
    try:
        return json.loads(kept.read_text())
    except (OSError, ValueError):
        plant = Eastman(gains, upset)
    plant.advance_to(SCENARIO)
    result = {"iae": plant.iae, "extremes": plant.extremes, "trip": plant.trip}
    kept.write_text(json.dumps(result))
    return result


def judge(gains, start="ricker", upsets=UPSETS):
    """These gains against those of the start, with the same noise. A new trip is infinite."""
    judged = Judgement({}, {}, {})
    for upset in upsets:
        old, new = serve(start_gains(start), upset), serve(gains, upset)
        if new["trip"]:
            judged.trips[upset] = new["trip"]
        if old["trip"]:
            judged.old_trips[upset] = old["trip"]
        elif new["trip"]:
            judged.ratios[upset] = dict.fromkeys(WATCHED, math.inf)
        else:
            judged.ratios[upset] = {name: new["iae"][name] / old["iae"][name] for name in WATCHED}
    return judged


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--start", choices=("ricker", "half"), default="ricker")
    parser.add_argument("--folder", help="where the config and the store are to stay")
    options = parser.parse_args()
    done = campaign(options.start, options.folder)
    print(done, done.gains, sep="\n", flush=True)
    print(judge(done.gains, options.start))


if __name__ == "__main__":
    main()
