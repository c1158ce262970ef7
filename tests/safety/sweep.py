"""Every fault at every step of a run, and at every step of a recovery.

`python -m tests.safety.sweep` does so for every setup; the tests play a `sample` of it.
"""

import argparse
import sys
from collections import defaultdict
from functools import cache

from tests.safety import hmi
from tests.safety.batch import play_all
from tests.safety.setups import SETUPS
from tests.safety.trial import Trial

_ANYWHERE = ("once", "lasting", "unanswered", "late", "cancel", "crash before")
FAULTS = {
    "write": (
        *_ANYWHERE,
        *("refused", "read-only", "outage", "very late", "crash after", "crash, late"),
    ),
    "beat": (*_ANYWHERE, "refused"),
    "store": (*_ANYWHERE, "crash after"),
    "read": (*_ANYWHERE, "outage"),
}


@cache
def undisturbed(setup):
    return Trial(setup).play()


def steps_of(process, channel):
    """All writes and store operations; of reads and beats, one in the middle of each phase."""
    phases = defaultdict(list)
    for step, phase in process.steps.items():
        if step.channel == channel:
            phases[phase].append(step)
    if channel in ("read", "beat"):
        return [steps[len(steps) // 2] for steps in phases.values()]
    return sorted(step for steps in phases.values() for step in steps)


def in_run(setup, channel, faults=None):
    for step in steps_of(undisturbed(setup).lives[0], channel):
        for fault in faults or FAULTS[channel]:
            yield Trial(setup, {step: fault})


def operator_in_run(setup):
    return in_run(setup, "write", hmi.ACTIONS)


def in_recovery(setup, after=None):
    """After a crash at each write that leaves a different set of things to put back.

    `after` keeps it to the crashes at these writes, counted from 1.
    """
    seen = set()
    for number, crash in enumerate(in_run(setup, "write", ["crash after"]), 1):
        if after and number not in after:
            continue
        recovery = crash.play().lives[1]
        work = tuple(line.split()[2] for line in _recovery_story(crash) if " sends " in line)
        if work not in seen:
            seen.add(work)
            for channel, faults in FAULTS.items():
                for step in steps_of(recovery, channel):
                    yield from (Trial(setup, crash.in_run, {step: fault}) for fault in faults)


def operator_after_crash(setup):
    for crash in in_run(setup, "write", ["crash after", "crash before"]):
        at = crash.play().duration + 1
        yield from (Trial(setup, crash.in_run, events=[(at, act)]) for act in hmi.ACTIONS)


def _recovery_story(trial):
    start = next(index for index, line in enumerate(trial.story) if "starts to recover" in line)
    return trial.story[start:]


def everything(name):
    setup = SETUPS[name]
    in_runs = (in_run(setup, channel) for channel in FAULTS)
    for trials in (
        *in_runs,
        in_recovery(setup),
        operator_in_run(setup),
        operator_after_crash(setup),
    ):
        for trial in trials:
            trial.title = name
            yield trial


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("setups", nargs="*", help=f"some of: {', '.join(SETUPS)}")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    if unknown := set(options.setups) - set(SETUPS):
        parser.error(f"there is no setup {', '.join(sorted(unknown))}")
    return play_all(everything, options.setups or SETUPS, options.processes)


if __name__ == "__main__":
    sys.exit(main())
