"""A plant: its loops, their tags, and a log of what clients wrote."""

import zlib
from collections import deque
from typing import NamedTuple

import numpy as np

from simulators.clock import Clock
from simulators.loop import Loop
from simulators.members import DataType, Value, convert
from simulators.spec import PlantSpec

_WRITES_KEPT = 100_000


class Tag(NamedTuple):
    """One member of one loop, as clients see it."""

    loop: str
    member: str
    data_type: DataType
    writable: bool

    @property
    def identifier(self) -> str:
        """The string identifier of its node."""
        return f"{self.loop}.{self.member}"


class Write(NamedTuple):
    """A client write that the plant accepted, with the value as stored."""

    time: float
    loop: str
    member: str
    value: Value


class Plant:
    """The running plant. Its course depends on the spec and on writes, never on reads."""

    def __init__(self, spec: PlantSpec) -> None:
        self.spec = spec
        self.clock = Clock()
        # Seeding by name keeps a loop's noise the same when other loops are added or removed.
        self.loops = {
            name: Loop(
                loop, self.clock, np.random.default_rng([spec.seed, zlib.crc32(name.encode())])
            )
            for name, loop in spec.loops.items()
        }
        tags = (
            Tag(name, member_name, member.data_type, member.writable)
            for name, loop in self.loops.items()
            for member_name, member in loop.members.items()
        )
        self.tags = {f"nsu={spec.namespace};s={tag.identifier}": tag for tag in tags}
        self.writes: deque[Write] = deque(maxlen=_WRITES_KEPT)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.clock.now()

    def advance_to(self, seconds_since_start: float) -> None:
        """Run every scan up to and including this time. A time that has passed changes nothing."""
        self.clock.skip_to(seconds_since_start)
        for loop in self.loops.values():
            loop.catch_up()

    def read(self, tag: Tag) -> Value:
        """Serve a client's read."""
        return self.loops[tag.loop].get(tag.member)

    def write(self, tag: Tag, value: Value) -> None:
        """Apply and log a client's write, or raise PermissionError."""
        if not tag.writable:
            raise PermissionError(f"{tag.identifier}: BadNotWritable")
        try:
            stored = convert(value, tag.data_type)
        except ValueError as error:
            raise PermissionError(f"{tag.identifier}: BadTypeMismatch: {error}") from None
        self.loops[tag.loop].set(tag.member, stored)
        self.writes.append(Write(self.time, tag.loop, tag.member, stored))
