"""One PID block: its tags by role, and what their values mean."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from gateway.config import LoopConfig
from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.link import Link, Reading, TagInfo, Value

Mode = Literal["auto", "manual", "other"]

GAIN_ROLES = BlockGains._fields
WATCHED = "watched "
FLOAT_TYPES = ("Float", "Double")
INTEGER_TYPES = ("SByte", "Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")


def is_guard(role: str) -> bool:
    return role in ("permissive", "running", "heartbeat") or role.startswith(WATCHED)


@dataclass(frozen=True)
class LoopState:
    """One reading of a loop. What could not be read is NaN or None, and `faults` says why."""

    pv: float
    sp: float
    op: float
    manual_op: float
    mode: Mode | None
    gains: BlockGains
    faults: Mapping[str, str]
    others: Mapping[str, float]
    """The permissive, the running tag and the watched tags. True is 1."""

    @property
    def automatic(self) -> bool:
        return self.mode == "auto"


class Block:
    """`guarded` adds the tags that only a run needs."""

    def __init__(self, link: Link, loop: LoopConfig, guarded: bool = False) -> None:
        self.link = link
        self.loop = loop
        self.convention = Convention.of(loop)
        self.roles: dict[str, str] = loop.tags.model_dump(exclude_none=True)
        self.roles |= {WATCHED + name: each.tag for name, each in loop.limits.watch.items()}
        if not guarded:
            self.roles = {role: tag for role, tag in self.roles.items() if not is_guard(role)}
        self.tags = list(self.roles.values())
        self.has_manual_tag = loop.tags.manual_op not in (None, loop.tags.op)
        self._infos: dict[str, TagInfo | None] = {}

    async def read(self) -> LoopState:
        return self.interpret(await self.link.read(self.tags))

    def interpret(self, readings: Sequence[Reading]) -> LoopState:
        """Make sense of readings of `tags`."""
        numbers: dict[str, float] = {"derivative": 0.0}
        faults: dict[str, str] = {}
        mode: Mode | None = None
        for role, reading in zip(self.roles, readings, strict=True):
            value = reading.value
            if value is None:
                faults[role] = f"has quality {reading.status}"
            elif role == "mode":
                mode = self._mode_of(value)
            elif isinstance(value, str) or not math.isfinite(value):
                faults[role] = f"reads {value!r}, which is not a number"
            else:
                numbers[role] = float(value)
        numbers.update(dict.fromkeys(faults, math.nan))
        gains = BlockGains(*(numbers[role] for role in GAIN_ROLES))
        manual_op = numbers.get("manual_op", numbers["op"])
        others = {role: number for role, number in numbers.items() if is_guard(role)}
        return LoopState(
            numbers["pv"], numbers["sp"], numbers["op"], manual_op, mode, gains, faults, others
        )

    async def describe(self) -> Mapping[str, TagInfo | None]:
        """Learn each tag's type and rights, by role."""
        self._infos = dict(zip(self.roles, await self.link.describe(self.tags), strict=True))
        return self._infos

    def role_to_write(self, setting: str) -> str:
        return "manual_op" if setting == "op" and self.has_manual_tag else setting

    async def write(self, setting: str, value: float | str) -> None:
        """Send one setting: `mode`, `op`, `sp` or one of the gains."""
        raw: Value = getattr(self.loop.block.modes, str(value)) if setting == "mode" else value
        await self.link.write(self.roles[self.role_to_write(setting)], raw)

    def stored(self, setting: str, value: float) -> float:
        """`value` as its tag will hold it. Needs `describe` first."""
        info = self._infos.get(self.role_to_write(setting))
        if info and info.data_type in INTEGER_TYPES:
            return float(round(value))
        if info and info.data_type == "Float" and abs(value) < 3e38:
            return float(struct.unpack("f", struct.pack("f", value))[0])
        return value

    def _mode_of(self, value: Value) -> Mode:
        modes = self.loop.block.modes
        return "auto" if value == modes.auto else "manual" if value == modes.manual else "other"
