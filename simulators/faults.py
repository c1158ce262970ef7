"""What can be wrong with one loop's tags and transmitter."""

from dataclasses import dataclass, field

from simulators.members import Value


@dataclass
class Faults:
    """Each holds until it is taken out again. The keys are member names."""

    clamped: dict[str, tuple[float, float]] = field(default_factory=dict)
    """A client's write reads back until the next scan, which limits it to this range."""
    reverted: set[str] = field(default_factory=set)
    """A client's write reads back until the next scan, which puts the old value back."""
    read_only: set[str] = field(default_factory=set)
    quality: dict[str, str] = field(default_factory=dict)
    """The OPC UA name of the bad status that reads get."""
    pv: float | None = None
    """What the transmitter shows whatever the process does: a frozen value, or NaN."""
    spike: float = 0.0
    """Added to the measured PV of the next scan only."""

    def kept_of(self, member: str, before: Value, written: Value) -> Value:
        """What the program makes of a client's write."""
        if member in self.reverted:
            return before
        if member in self.clamped and isinstance(written, float):
            low, high = self.clamped[member]
            return min(max(written, low), high)
        return written

    def distort(self, pv: float) -> float:
        """One scan's measurement."""
        spike, self.spike = self.spike, 0.0
        return pv + spike if self.pv is None else self.pv
