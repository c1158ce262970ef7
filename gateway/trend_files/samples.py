"""What every arrangement of a table is read into."""

from dataclasses import dataclass

from tuning_core.arrays import Floats


@dataclass(frozen=True)
class Samples:
    """Signals by role on one time axis, oldest first, with NaN where a row has no value."""

    time: Floats
    signals: dict[str, Floats]
    rows: Floats  # how many of the file's rows each sample stands for
    columns: dict[str, str]
    time_unit: str
