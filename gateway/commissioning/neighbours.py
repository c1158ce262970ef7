"""The loops around the one under test, and what a test shows of them."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from gateway.config import LoopConfig
from gateway.plc.link import Link
from tuning_core import Trend
from tuning_core.interaction.coupling import answer_to
from tuning_core.interaction.unit_fit import sp_per_op

Relation = Literal["group", "master", "slave", "outside"]

_PLAINLY = 0.1  # of the tested OP's move, each as a share of its span


class Neighbour(NamedTuple):
    """One that is `outside` is in no group with the loop, and is only glanced at."""

    name: str
    loop: LoopConfig
    link: Link
    relation: Relation


class Seen(NamedTuple):
    """How one neighbour answered a test.

    pv, op: how far the test moved each, for a move of 1 in the tested OP.
    unexplained: the standard deviation of what else moved its PV.
    is_plain: the answer is large enough to matter, or it is a master that is in charge.
    sp_per_op: for a slave, how its SP followed the tested OP.
    """

    relation: Relation
    pv: float
    op: float
    unexplained: float
    is_plain: bool
    sp_per_op: float = 0.0

    @property
    def is_involved(self) -> bool:
        return self.relation != "outside" and bool(self.pv or self.op or self.is_plain)


def what_was_seen(
    loop: LoopConfig,
    own: Trend,
    in_cascade: bool,
    neighbours: Sequence[tuple[str, LoopConfig, Relation]],
    trends: Mapping[str, Trend],
    handled: Sequence[str],
) -> dict[str, Seen]:
    """An outsider counts only if it was not `handled`, and did not follow one that was."""
    move = float(np.ptp(own.op))
    seen = {}
    for name, other, relation in neighbours:
        if name not in trends or name in handled or not move:
            continue
        answer = answer_to(own, trends[name])
        low, high = other.pv_limits
        share = answer.op / other.op_span + answer.pv / (high - low)
        is_plain = share > _PLAINLY * move / loop.op_span
        if is_plain and relation == "outside":
            rivals = (answer_to(trends[rival], trends[name]) for rival in handled)
            is_plain = not any(rival.pv or rival.op for rival in rivals)
        if relation == "master":  # a slow one shows nothing in its slave's short test
            is_plain = is_plain or in_cascade or _follows(own, trends[name])
        scale = sp_per_op(own, trends[name]) if relation == "slave" else 0.0
        if is_plain or relation != "outside":
            sizes = answer.pv / move, answer.op / move
            seen[name] = Seen(relation, *sizes, answer.unexplained, bool(is_plain), scale)
    return seen


def _follows(slave: Trend, master: Trend) -> bool:
    return bool(sp_per_op(master, slave))


def swing_per_move(own: Trend) -> float:
    """How far the tested loop's own PV went, for a move of 1."""
    return float((np.nanmax(own.pv) - np.nanmin(own.pv)) / np.ptp(own.op))
