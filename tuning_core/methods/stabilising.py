"""`auto` and `optimal` on an unstable process.

Slowing a design does not help there: the gains that pass the gate lie in a window, with too little
gain on one side and too much on the other. So the window is searched on a grid.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.gate import Process, judge
from tuning_core.margins import compute_margins
from tuning_core.methods.design import Design, require_controller
from tuning_core.methods.quick_iae import QuickIae
from tuning_core.methods.search_gate import with_headroom
from tuning_core.model import Model
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignNote

# In units of the process's small time, and of the kp that would cross over at its inverse.
_GAINS = np.geomspace(0.08, 1.3, 24).tolist()
_INTEGRAL_TIMES = np.geomspace(3, 60, 12).tolist()
_DERIVATIVE_TIMES = (0.0, 0.25, 0.5)
_SHORTEST_TIME = 0.02  # of the runaway time, where no dead time or lag limits the gain


def stabilising(process: Process, tuning: Tuning, algorithm: Algorithm) -> Design:
    require_controller(tuning, "pi", "pid")
    model = process.model
    limits = with_headroom(tuning, fitted=bool(process.plausible))
    margins = {x: compute_margins(model, x, algorithm) for x in _grid(model, tuning, algorithm)}
    iae = QuickIae(model, tuning, algorithm)
    within = [gains for gains, each in margins.items() if each.ms <= limits.max_ms]
    within.sort(key=lambda gains: iae.of(gains, margins[gains].crossover))
    targets = [limits.max_ms]
    if tuning.method == "optimal":  # whose target an unstable process may put out of reach
        targets.insert(0, min(tuning.target_ms, limits.max_ms))
    for ms, gains in product(targets, within):
        held = replace(limits, max_ms=ms)
        if margins[gains].ms <= ms and judge(process, gains, held, algorithm).accepted:
            return Design("optimal", gains, [DesignNote.FOR_UNSTABLE_PROCESS(ms=ms)])
    calmest = min(margins, key=lambda gains: margins[gains].ms)
    note = DesignNote.RUNAWAY_TOO_QUICK(runaway=model.runaway, time=model.small_time)
    return Design("optimal", calmest, [note])


def _grid(model: Model, tuning: Tuning, algorithm: Algorithm) -> Iterator[Gains]:
    time = max(model.small_time + algorithm.delay, _SHORTEST_TIME * model.runaway)
    unit = math.copysign(1, model.gain) / (abs(model.gain) * time)
    derivative_times = _DERIVATIVE_TIMES if tuning.controller == "pid" else (0.0,)
    for kc, ti, td in product(_GAINS, _INTEGRAL_TIMES, derivative_times):
        yield Gains.from_ideal(kc * unit, ti * time, td * time)
