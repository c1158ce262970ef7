"""What a live run knows beside its trend."""

from typing import NamedTuple

from tuning_core.valve import Valve


class Hints(NamedTuple):
    """Each is 0 or None where it is not known.

    cycle_period: that of a cycle seen before the test, which may be a periodic load.
    valve: the friction that the valve's position has shown. A sound valve has a band of 0.
    scan: the block's period.
    most_added: the dead time that the timing of the readings may have added to the record.
    """

    cycle_period: float = 0.0
    valve: Valve | None = None
    scan: float = 0.0
    most_added: float = 0.0


NO_HINTS = Hints()
