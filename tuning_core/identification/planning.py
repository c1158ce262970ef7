"""What a model says about the rest of a step test: where PV will go, and when to stop."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.errors import DesignError, IdentificationError
from tuning_core.gate import Process, judge_unsampled
from tuning_core.identification.fit import Identification, identify
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.hints import NO_HINTS, Hints
from tuning_core.identification.next_legs import Menu, NextLegs, most_telling
from tuning_core.model import Model
from tuning_core.recommendation import recommend
from tuning_core.trend import Trend
from tuning_core.tuning import Tuning

_POINTS = 600
_ALIKE = 0.12  # of the response: an equal-percentage valve makes up and down differ by more


class Review(NamedTuple):
    """What the doubt about the model comes to, as shares.

    spread: how far the worst plausible Ms lies above the best model's.
    loss: how much more error a load leaves under `optimal` gains that allow for the doubt. It is 0
        for other methods: `auto` jumps between two rules, which no further legs would mend.
    """

    found: Identification | None
    spread: float
    next_legs: NextLegs | None = None
    loss: float = 0.0


def review(
    trend: Trend, tuning: Tuning, algorithm: Algorithm, menu: Menu | None, hints: Hints = NO_HINTS
) -> Review:
    """How well the record so far pins down the gains, and which legs of the menu would help."""
    try:
        found = identify(trend, is_test=True, hints=hints)
        best_guess = Process(found.model, noise=found.noise)
        is_optimal = tuning.method == "optimal"
        searching = tuning if is_optimal else replace(tuning, method="auto")
        gains = recommend(best_guess, searching, algorithm).gains
        doubted = replace(best_guess, plausible=found.plausible)
        careful = recommend(doubted, searching, algorithm).gains if menu and is_optimal else gains
    except (IdentificationError, DesignError):
        return Review(None, math.inf)
    verdict = judge_unsampled(replace(found, elsewhere=()), gains, tuning, algorithm)
    stable = verdict.margins.stable
    spread = verdict.worst_ms / verdict.margins.ms - 1 if stable else math.inf
    next_legs = menu and most_telling(found, gains, algorithm, menu)
    loss = gains.ki / careful.ki - 1 if careful.ki else 0.0  # a load's error sums to 1 / ki
    return Review(found, spread, next_legs, loss)


def fit_so_far(trend: Trend, hints: Hints = NO_HINTS) -> Identification | None:
    try:
        return identify(trend, is_test=True, hints=hints)
    except IdentificationError:
        return None


def respond_alike(one: Model, other: Model, seconds: float) -> bool:
    """Whether their step responses stay close for so long."""
    step = HeldInput(np.zeros(1), np.ones(1), np.linspace(0, seconds, _POINTS))
    first, second = step.simulate(one), step.simulate(other)
    return bool(np.linalg.norm(first - second) < _ALIKE * np.linalg.norm(second))


def forecast(model: Model, trend: Trend, op: float, hold: float, then: float) -> Floats:
    """PV's course if OP now goes to `op` for `hold` seconds and after that to `then`.

    It ends once that last move has taken its first effect.
    """
    now = float(trend.time[-1])
    op_time, ops = np.append(trend.time, [now, now + hold]), np.append(trend.op, [op, then])
    time = np.linspace(trend.time[0], now + hold + 2 * model.small_time, _POINTS)
    change = HeldInput(op_time, ops - then, time).simulate(replace(model, runaway=0.0))
    present = np.median(trend.pv[np.isfinite(trend.pv)][-3:])
    future: Floats = np.interp(np.linspace(now, time[-1], 100), time, change)
    return future + float(present - future[0])
