"""Seeded mixes of faults. `python -m tests.safety.mixes --seeds 5000`, or `--seed N` for one."""

import argparse
import sys
from random import Random

from tests.safety.batch import play_all
from tests.safety.mishaps import MISHAPS
from tests.safety.process import Step
from tests.safety.setups import KINDS, RIGS, SETUPS
from tests.safety.sweep import FAULTS, steps_of, undisturbed
from tests.safety.trial import Trial


def mix(seed):
    """One to three mishaps close together, and now and then a failed call as well."""
    random = Random(seed)
    kind = random.choices(KINDS, (2, 2, 1, 1))[0]
    name = random.choice([f"{rig}/{kind}" for rig in RIGS if f"{rig}/{kind}" in SETUPS])
    calm = undisturbed(SETUPS[name])
    trial = Trial(SETUPS[name], downtime=random.choice([1, 5, 30]), title=f"seed {seed}: {name}")
    at = random.uniform(0.3, calm.duration)
    for _ in range(random.randint(1, 3)):
        trial.events.append((at, _told(*random.choice(MISHAPS)(random))))
        at += random.expovariate(1 / 4)
    if random.random() < 0.3:
        channel = random.choice(["write", "store"])
        trial.in_run[random.choice(steps_of(calm.lives[0], channel))] = random.choice(
            FAULTS[channel]
        )
    if random.random() < 0.3:
        trial.in_recovery[Step("write", random.randint(1, 3))] = random.choice(FAULTS["write"])
    return trial


def _told(description, act):
    def tell_and_act(world):
        world.tell(description)
        act(world)

    return tell_and_act


def _mixes(seeds):
    return map(mix, seeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the seed to begin with")
    parser.add_argument("--seed", type=int, help="replay this one, and print its story")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    if options.seed is not None:
        return play_all(_mixes, [[options.seed]], processes=1, tell_all=True)
    seeds = range(options.first, options.first + options.seeds)
    batches = [seeds[start : start + 50] for start in range(0, len(seeds), 50)]
    return play_all(_mixes, batches, options.processes)


if __name__ == "__main__":
    sys.exit(main())
