"""When two values of a setting count as the same, given that PLCs round and clamp."""

import math

from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES

Setting = float | str

SHARE_OF_FINEST_MOVE = 1 / 3  # so that no reading can pass for both ends of a move
_SHARE_OF_STEP = 1 / 20  # so that a test's smaller moves show too
_ROOM_USED = 0.6  # of the way to a limit: the rest is for overshoot and for loads
_MOST_DECIMALS = 4  # a PLC that keeps more is within the tolerance anyway
_SIGNAL_TOLERANCE = 1e-3  # of the span: PLCs round what they show
_FINEST = 0.01  # of the usual tolerance, and still well above the rounding of a Float
_GAIN_TOLERANCE = 1e-3  # relative: far too little to change how a loop behaves


def matches(
    loop: LoopConfig, setting: str, one: Setting, other: Setting, finest_move: float = math.inf
) -> bool:
    """A run that means to move a signal by as little as `finest_move` must be able to see that."""
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    if setting in GAIN_ROLES:
        return same_gain(one, other)
    usual = _signal_tolerance(loop, setting)
    return abs(one - other) <= min(usual, max(finest_move * SHARE_OF_FINEST_MOVE, _FINEST * usual))


def band_around(value: float, limits: tuple[float, float]) -> tuple[float, float]:
    """Where a test aims to stay, so that the limits themselves are never tried."""
    low, high = limits
    return value - _ROOM_USED * (value - low), value + _ROOM_USED * (high - value)


def same_gain(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_GAIN_TOLERANCE)


def is_rounding(setting: str, shown: Setting, sent: Setting) -> bool:
    """Whether a PLC that keeps only so many decimals of a gain would show this."""
    if setting not in GAIN_ROLES or isinstance(shown, str) or isinstance(sent, str):
        return False
    ways = (
        cut(sent * 10**n) / 10**n for n in range(_MOST_DECIMALS + 1) for cut in (round, math.trunc)
    )
    return any(math.isclose(shown, rounded, rel_tol=1e-6) for rounded in ways if rounded)


def is_on_the_way(loop: LoopConfig, setting: str, value: float, start: float, end: float) -> bool:
    """A PLC that clamps or ramps a write stops somewhere on the way to it."""
    may_be_a_time = loop.block.integral == "time" or "integral" in loop.block.read
    if setting == "integral" and may_be_a_time and not start:
        start = math.inf  # off
    return min(start, end) <= value <= max(start, end)


def _signal_tolerance(loop: LoopConfig, setting: str) -> float:
    test = loop.test
    tolerance = _SIGNAL_TOLERANCE * (loop.op_span if setting == "op" else loop.pv_span)
    if test and (setting == "op") == (test.moves == "op"):
        return min(tolerance, _SHARE_OF_STEP * test.step)
    return tolerance


def show(value: Setting) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"
