"""How far gains may go with nobody's approval.

Gains that a person left working are evidence about duties that no test has seen.
"""

import math
from collections.abc import Sequence

import numpy as np

from gateway.commissioning.memory import EarlierWrite, Memory
from gateway.commissioning.messages import Hold
from gateway.commissioning.tolerances import same_gain
from gateway.plc.conventions import BlockGains, Convention
from tuning_core import Gains, Message, Model
from tuning_core.leap import crossover_band, size_at

_TOO_LIKE_A_FAILURE = 0.5  # of the way, in ratios, from the gains before a failed write to its own
_SAME_GAINS = 1.25  # a ratio that two tests of one loop can differ by


def trusted_gains(memory: Memory, held: BlockGains) -> BlockGains:
    """The last gains that a person set or approved."""
    ours = memory.unattended
    if ours and all(map(same_gain, held, ours.after)):
        return ours.before
    return held


def repeats_a_failure(
    failed: Sequence[EarlierWrite], new: Gains, held: Gains, model: Model, convention: Convention
) -> Message | None:
    """Gains like those that failed their probation, or further the same way, need a person."""
    algorithm = convention.algorithm
    band = crossover_band(new, model, algorithm)

    def log_size(gains: Gains) -> float:
        return float(np.log(size_at(gains, band, algorithm)).mean())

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
