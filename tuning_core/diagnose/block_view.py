"""A run's readings as the block's three terms saw them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tuning_core.arrays import Floats
from tuning_core.conditioning import Conditioning
from tuning_core.diagnose.sp_steps import parts_with_few_steps
from tuning_core.recursion import accumulate
from tuning_core.trend import Trend

_AT_THE_LIMIT = 0.7  # of the rate limit, since two readings may be a scan more or less apart
_OVERSAMPLED = 0.95  # of a scan: at a shorter period, readings often repeat one
_START_SAMPLES = 10  # whose mean stands in for the state of the filter before the first reading


@dataclass(frozen=True)
class BlockView:
    """`readings` are the whole run's, as a filter runs in manual too. `spells` are among them."""

    readings: Trend
    spells: Sequence[Trend]
    scan: float

    @cached_property
    def period(self) -> float:
        return float(np.median(np.diff(self.readings.time)))

    @cached_property
    def _parts(self) -> list[Trend]:
        return [part for spell in self.spells for part in parts_with_few_steps(spell)]

    def at_mid_scan(self) -> "BlockView":
        """Of readings that come faster than the scans, the one nearest to each scan's middle.

        The rest repeat it, and a step of OP that shows a few readings late would match none of PV.
        """
        readings, scan = self.readings, self.scan
        if len(readings) < _START_SAMPLES or self.period > _OVERSAMPLED * scan:
            return self
        time = readings.time
        between = (time[1:] + time[:-1]) / 2
        op_moved_at = between[np.diff(readings.op) != 0]
        phase = np.angle(np.exp(2j * np.pi * op_moved_at / scan).sum()) / (2 * np.pi)
        counts = np.arange(math.floor(time[0] / scan) - 1, math.ceil(time[-1] / scan) + 1)
        middles = scan * (counts + phase + 0.5)
        nearest = np.searchsorted(between, middles)
        was_read = np.abs(time[nearest] - middles) < scan / 2
        middles, nearest = middles[was_read], nearest[was_read]

        def part(kept: NDArray[np.bool_]) -> Trend:
            rows = nearest[kept]
            sp = None if readings.sp is None else readings.sp[rows]
            return Trend(middles[kept], readings.op[rows], readings.pv[rows], sp)

        read_at = time[nearest]
        spells = [(read_at >= each.time[0]) & (read_at <= each.time[-1]) for each in self.spells]
        whole = part(np.full(len(nearest), True))
        return BlockView(whole, [part(kept) for kept in spells if kept.sum() > 1], scan)

    def through(self, conditioning: Conditioning) -> list[Trend]:
        """The spells with PV filtered, and without the stretches in which OP was held back."""
        pv = self._filtered(conditioning.pv_filter)
        seen: list[Trend] = []
        for spell in self._parts:
            first = int(np.searchsorted(self.readings.time, spell.time[0]))
            whole = Trend(spell.time, spell.op, pv[first : first + len(spell)], spell.sp)
            seen += _unlimited_parts(whole, conditioning.rate_limit, self.period)
        return seen

    def between_updates(self) -> "BlockView":
        """For a block that sees PV move while our tag stands still. Each update is a true value."""
        time, pv = self.readings.time, self.readings.pv
        is_update = np.diff(pv, prepend=math.inf) != 0
        smooth = np.interp(time, time[is_update], pv[is_update])
        return replace(self, readings=Trend(time, self.readings.op, smooth, self.readings.sp))

    def _filtered(self, lag: float) -> Floats:
        pv = self.readings.pv
        if not lag:
            return pv
        keep = math.exp(-self.period / lag)
        # The block has also filtered the scans between two readings, which are older.
        older = max(0.0, 1 - self.scan / self.period) / 2
        entering = pv - older * np.diff(pv, prepend=pv[0])
        start = float(pv[: min(_START_SAMPLES, math.ceil(lag / self.period))].mean())
        return np.asarray(start + accumulate((1 - keep) * (entering - start), keep))


def op_rates(spell: Trend, period: float) -> Floats:
    """By whole periods, since the time of a reading jitters more than the block's scan does."""
    periods = np.maximum(np.round(np.diff(spell.time) / period), 1)
    return np.asarray(np.diff(spell.op) / (periods * period))


def _unlimited_parts(spell: Trend, rate_limit: float, period: float) -> Iterator[Trend]:
    """Blocks differ in what their integral does at the limit, so each part stands alone."""
    if not rate_limit:
        yield spell
        return
    limited = np.flatnonzero(np.abs(op_rates(spell, period)) > _AT_THE_LIMIT * rate_limit) + 1
    for start, end in zip([0, *(limited + 1)], [*limited, len(spell)], strict=True):
        if end - start > 1:
            part = slice(start, end)
            sp = None if spell.sp is None else spell.sp[part]
            yield Trend(spell.time[part], spell.op[part], spell.pv[part], sp)
