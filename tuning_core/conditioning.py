"""What a block does to its signals besides the three terms."""

from typing import NamedTuple

import numpy as np

from tuning_core.arrays import Floats


class Conditioning(NamedTuple):
    """0 switches each off.

    pv_filter: a lag on PV, in seconds.
    deadband: an error up to this, in PV units, counts as none.
    rate_limit: the most that OP moves in a second.
    is_gap: an error outside the deadband counts in full, and not only by its excess.
    """

    pv_filter: float = 0.0
    deadband: float = 0.0
    rate_limit: float = 0.0
    is_gap: bool = False

    def ignored(self, error: Floats) -> Floats:
        """The part of the error that the deadband hides from the block."""
        if self.is_gap:
            return np.where(np.abs(error) < self.deadband, error, 0.0)
        return np.clip(error, -self.deadband, self.deadband)
