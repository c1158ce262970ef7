"""The share of a sweep that the tests play: every fault at each kind of step, not at each step.

A fault that a test survives changes its record, and the fits that follow cost ten trials' time.
So the undisturbed run's fits stand in, unless readings were lost while the test moved the loop.
"""

from collections import defaultdict
from itertools import cycle, islice

from tests.safety.sweep import FAULTS, steps_of, undisturbed
from tests.safety.trial import Trial

_MOVING = ("stepping", "switching")  # how the phases begin in which a test moves the loop


def some_in_run(setup, channel, faults=None, phases=None):
    """Each fault meets each kind of step, and each step some fault. `phases` keeps it to these."""
    faults = faults or FAULTS[channel]
    calm = undisturbed(setup).lives[0]
    for steps in _alike(calm, channel, phases):
        spoils_record = channel == "read" and calm.steps[steps[0]].startswith(_MOVING)
        fits = None if spoils_record else calm.computer.fits
        pairs = list(islice(zip(cycle(steps), cycle(faults)), max(len(steps), len(faults))))
        if channel == "write":
            pairs += [(step, fault) for step in (steps[0], steps[-1]) for fault in faults]
        if channel == "store":  # it leaves a different journal each time
            pairs += [(step, "crash after") for step in steps]
        for step, fault in dict.fromkeys(pairs):
            yield Trial(setup, {step: fault}, fits=fits)


def half_of(trials):
    """By the parity of the index's bits, which keeps in step with no list of faults."""
    return (trial for index, trial in enumerate(trials) if index.bit_count() % 2 == 0)


def _alike(process, channel, phases):
    """Steps in the same phase, and for writes to the same tag. A test's moves are one phase."""
    groups = defaultdict(list)
    for step in steps_of(process, channel):
        phase, tag = process.steps[step], process.tags.get(step)
        if phases is None or phase in phases:
            groups["moving" if phase.startswith(_MOVING) else phase, tag].append(step)
    return groups.values()
