"""How much stronger one set of gains is than another, where that decides the margins."""

import math

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.identification.uncertainty import critical_frequencies
from tuning_core.margins import compute_margins
from tuning_core.methods.search import last_that_holds
from tuning_core.model import Model
from tuning_core.pace import paced, part_way

MOST_LEAP = 5.0  # enough to mend a loop at a third of its best gain, in one run
CAUTIOUS_LEAP = 2.0  # sound gains have a gain margin of about 3 at their steepest duty
LEAP_USED = 0.98  # of either, for the rounding in the block and the doubt in the crossover
_CALMEST = 1e-6  # of the designed gains: where the search for a small enough leap begins
_BISECTIONS = 12  # which finds it to a third of a percent
_FREQUENCIES = 5  # a PID's gain is smooth, so few span the band


def leap(gains: Gains, trusted: Gains, model: Model, algorithm: Algorithm) -> float:
    """The most by which `gains` exceed the trusted, from their gain to their phase crossover."""
    if not any(trusted.terms):
        return math.inf
    band = crossover_band(gains, model, algorithm)
    return float((size_at(gains, band, algorithm) / size_at(trusted, band, algorithm)).max())


def most_leap(
    may_be_curved: bool, held: Gains, trusted: Gains, model: Model, algorithm: Algorithm
) -> float:
    """Gains that are already past the lower cap came from a test that did rule out a curve."""
    if may_be_curved and leap(held, trusted, model, algorithm) <= CAUTIOUS_LEAP:
        return CAUTIOUS_LEAP
    return MOST_LEAP


def within_leap(
    gains: Gains, trusted: Gains, model: Model, algorithm: Algorithm, most: float = MOST_LEAP
) -> Gains | None:
    """The gains, made as much calmer as the `most` leap demands. None if nothing would do."""

    def calmer(log_factor: float) -> Gains:
        return paced(gains, model, math.exp(log_factor), algorithm)

    def is_allowed(log_factor: float) -> bool:
        return leap(calmer(log_factor), trusted, model, algorithm) <= LEAP_USED * most

    if is_allowed(0.0):
        return gains
    if not is_allowed(math.log(_CALMEST)):
        return None
    return calmer(last_that_holds(is_allowed, math.log(_CALMEST), 0.0, _BISECTIONS))


def parts_within_leap(
    gains: Gains, trusted: Gains, model: Model, algorithm: Algorithm, most: float
) -> list[Gains]:
    """The ways to keep to the `most` leap, with the one that rejects a load best first.

    Far calmer gains keep their damping with little integral action, which may be less than the
    trusted gains had. Gains part of the way from the trusted ones do not lose it.
    """
    calmer = within_leap(gains, trusted, model, algorithm, most)
    if calmer is None:
        return []
    if calmer == gains:
        return [gains]

    def on_the_way(log_factor: float) -> Gains:
        return part_way(trusted, gains, math.exp(log_factor))

    def is_allowed(log_factor: float) -> bool:
        return leap(on_the_way(log_factor), trusted, model, algorithm) <= LEAP_USED * most

    between = on_the_way(last_that_holds(is_allowed, 0.0, -math.log(_CALMEST), _BISECTIONS))
    if trusted.ki and abs(between.ki) > abs(calmer.ki):
        return [between, calmer]
    return [calmer]


def crossover_band(gains: Gains, model: Model, algorithm: Algorithm) -> Floats:
    highest = float(critical_frequencies(algorithm.with_filter(model), algorithm.scan)[-1])
    crossover = compute_margins(model, gains, algorithm).crossover
    lowest = crossover if 0 < crossover < highest else highest
    return np.geomspace(lowest, highest, _FREQUENCIES)


def size_at(gains: Gains, frequencies: Floats, algorithm: Algorithm) -> Floats:
    return np.abs(algorithm.law(gains).transfer(1j * frequencies))
