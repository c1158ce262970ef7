"""How far gains may go with nobody's approval.

Gains that a person left working are evidence about duties that no test has seen.
"""

import math
from collections.abc import Sequence

import numpy as np

from gateway.commissioning.gains.pace import paced
from gateway.commissioning.memory import EarlierWrite, Memory
from gateway.commissioning.messages import Hold
from gateway.commissioning.tolerances import same_gain
from gateway.plc.conventions import BlockGains, Convention
from tuning_core import Algorithm, Gains, Message, Model, compute_margins
from tuning_core.arrays import Floats
from tuning_core.identification.uncertainty import critical_frequencies
from tuning_core.methods.search import last_that_holds

MOST_LEAP = 5.0  # enough to mend a loop at a third of its best gain, in one run
_LEAP_USED = 0.98  # of that, for the rounding in the block and the doubt in the crossover
_CALMEST = 1e-6  # of the designed gains: where the search for a small enough leap begins
_BISECTIONS = 12  # which finds it to a third of a percent
_FREQUENCIES = 5  # a PID's gain is smooth, so few span the band
_TOO_LIKE_A_FAILURE = 0.5  # of the way, in ratios, from the gains before a failed write to its own
_SAME_GAINS = 1.25  # a ratio that two tests of one loop can differ by


def trusted_gains(memory: Memory, held: BlockGains) -> BlockGains:
    """The last gains that a person set or approved."""
    ours = memory.unattended
    if ours and all(map(same_gain, held, ours.after)):
        return ours.before
    return held


def leap(gains: Gains, trusted: Gains, model: Model, algorithm: Algorithm) -> float:
    """The most by which `gains` exceed the trusted, from their gain to their phase crossover."""
    if not any(trusted.terms):
        return math.inf
    band = _crossover_band(gains, model, algorithm)
    return float((_size(gains, band, algorithm) / _size(trusted, band, algorithm)).max())


def within_leap(gains: Gains, trusted: Gains, model: Model, algorithm: Algorithm) -> Gains | None:
    """The gains, made as much calmer as `MOST_LEAP` demands. None if nothing would do."""

    def calmer(log_factor: float) -> Gains:
        return paced(gains, model, math.exp(log_factor), algorithm)

    def is_allowed(log_factor: float) -> bool:
        return leap(calmer(log_factor), trusted, model, algorithm) <= _LEAP_USED * MOST_LEAP

    if is_allowed(0.0):
        return gains
    if not is_allowed(math.log(_CALMEST)):
        return None
    return calmer(last_that_holds(is_allowed, math.log(_CALMEST), 0.0, _BISECTIONS))


def repeats_a_failure(
    failed: Sequence[EarlierWrite], new: Gains, held: Gains, model: Model, convention: Convention
) -> Message | None:
    """Gains like those that failed their probation, or further the same way, need a person."""
    algorithm = convention.algorithm
    band = _crossover_band(new, model, algorithm)

    def log_size(gains: Gains) -> float:
        return float(np.log(_size(gains, band, algorithm)).mean())

    def is_like(gains: Gains, write: EarlierWrite) -> bool:
        before, after = (convention.to_gains(each) for each in (write.before, write.after))
        if not any(gains.terms):
            return False
        if not any(before.terms):
            return abs(log_size(gains) - log_size(after)) < math.log(_SAME_GAINS)
        way = log_size(after) - log_size(before)
        return (log_size(gains) - log_size(before)) * way > _TOO_LIKE_A_FAILURE * way**2

    for write in failed:
        # Where the block already holds such gains, a person has chosen them since.
        if is_like(new, write) and not is_like(held, write):
            return Hold.FAILED_BEFORE(run=write.run)
    return None


def _crossover_band(gains: Gains, model: Model, algorithm: Algorithm) -> Floats:
    highest = float(critical_frequencies(model, algorithm.scan)[-1])
    crossover = compute_margins(model, gains, algorithm).crossover
    lowest = crossover if 0 < crossover < highest else highest
    return np.geomspace(lowest, highest, _FREQUENCIES)


def _size(gains: Gains, frequencies: Floats, algorithm: Algorithm) -> Floats:
    return np.abs(algorithm.law(gains).transfer(1j * frequencies))
