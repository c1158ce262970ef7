"""What the commands, the daemon and the console may see of a run."""

from gateway.commissioning.context import RunContext
from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES, LoopState
from gateway.plc.link import Link
from tuning_core import Trend


class RunView:
    """Read-only, and always up to date."""

    def __init__(self, context: RunContext) -> None:
        self._context = context

    @property
    def loop(self) -> LoopConfig:
        """As configured, without what the PLC has filled in."""
        return self._context.block.loop

    @property
    def phase(self) -> str:
        """What the run is doing, in words."""
        return self._context.phase

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return self._context.sampler.time

    @property
    def latest(self) -> LoopState | None:
        """The last whole reading of the loop."""
        return self._context.sampler.latest

    @property
    def has_written(self) -> bool:
        """Whether any write may have reached the plant."""
        return bool(self._context.undo.written)

    @property
    def has_written_gains(self) -> bool:
        return any(setting in GAIN_ROLES for setting in self._context.undo.written)

    def trend(self) -> Trend:
        """All that has been recorded so far."""
        return self._context.sampler.recorder.trend()

    @property
    def link(self) -> Link:
        """So that it is not closed under the run."""
        return self._context.block.link
