"""The record that a live test and a trend file both become."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tuning_core.arrays import Floats


@dataclass(frozen=True, eq=False, init=False)
class Trend:
    """A loop's signals against time in seconds, oldest first.

    OP and SP hold their value from their own row until the next. NaN marks a missing value, so a
    row can note a move of OP between two PV samples. Sampling may be uneven. The arrays are
    copied and cannot be changed.
    """

    time: Floats
    op: Floats
    pv: Floats
    sp: Floats | None

    def __init__(
        self, time: ArrayLike, op: ArrayLike, pv: ArrayLike, sp: ArrayLike | None = None
    ) -> None:
        for name, values in {"time": time, "op": op, "pv": pv, "sp": sp}.items():
            column = None if values is None else np.array(values, dtype=float)
            object.__setattr__(self, name, column)
            if column is not None:
                if column.ndim != 1 or len(column) != len(self.time):
                    raise ValueError(f"{name} must be one column, as long as time")
                column.flags.writeable = False
        if not np.isfinite(self.time).all() or (np.diff(self.time) < 0).any():
            raise ValueError("time must be finite and must not run backward")

    def __len__(self) -> int:
        return len(self.time)
