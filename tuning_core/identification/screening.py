"""Reasons to refuse a record before fitting it, and a model after."""

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.errors import IdentificationError
from tuning_core.identification.noise import surprise
from tuning_core.identification.record import white_noise
from tuning_core.identification.regression import Fit, Regression
from tuning_core.trend import Trend

_FEEDBACK = 0.3  # of the part of OP that its own past does not foretell
_PAST = 4
_JUMP = 6.0  # times the usual move of OP
_HELD = 8  # samples
_MOST_ROWS = 50_000
_RESPONDS = 25.0  # chi-squared
_LEAST_EXPLAINED = 0.4
_LEAST_EXPLAINED_BEYOND_NOISE = 0.8
_FORETELLS = 33.0
_BEYOND_CHANCE = 0.99
_FEWEST_PERIODS = 3.0
NO_RESPONSE = "the PV did not respond to OP by more than its noise"


def screen_trend(trend: Trend) -> None:
    op, pv = (signal[np.isfinite(signal)] for signal in (trend.op, trend.pv))
    if not np.ptp(op):
        raise IdentificationError("OP never moves, so the trend holds no test")
    if not np.ptp(pv):
        raise IdentificationError(NO_RESPONSE)


def screen_feedback(trend: Trend) -> None:
    if not (_setpoint_moves(trend) or _holds_manual_step(trend)) and _is_feedback(trend):
        raise IdentificationError(
            "OP only follows the PV: this is feedback data with no outside excitation, and a fit "
            "would find the controller and not the process. Step OP in manual, or move the SP "
            "and include it in the trend"
        )


def feedback_hint(trend: Trend) -> str:
    """A likely cause to add to a refusal. Slow sampling can hide feedback from the screen."""
    moves = np.diff(trend.op[np.isfinite(trend.op)]) != 0
    if _setpoint_moves(trend) or moves.mean() < 0.8:
        return ""
    return (
        ". OP moves at nearly every sample and no SP move is seen, so this looks like feedback "
        "data with no outside excitation"
    )


def explained_share(regression: Regression, fit: Fit) -> float:
    """How much of PV's movement the model explains. Refuses a fit that explains too little."""
    record, noise = regression.record, regression.noise
    residual = record.pv - fit.pv
    rest = np.array(regression.background([], integrating=False))
    without_model = _unexplained(noise.whiten(rest), noise.whiten(record.pv))
    total = _unexplained(rest, record.pv) / len(residual)
    left, white = float(np.mean(residual**2)), white_noise(residual) ** 2
    explained = 1 - left / total if total else 0.0
    significant = without_model / noise.variance - fit.cost > _RESPONDS
    if not significant and (explained < _LEAST_EXPLAINED or left < 2 * white):
        raise IdentificationError(NO_RESPONSE)
    # Any model can follow a random walk some way, but it makes the next sample no less surprising.
    foretold = len(residual) * np.log(surprise(record.pv) / surprise(residual)) > _FORETELLS
    if not significant or (explained < _BEYOND_CHANCE and not foretold):
        raise IdentificationError("the PV's response cannot be told from its own wandering")
    if explained < _LEAST_EXPLAINED or (
        left - white > (1 - _LEAST_EXPLAINED_BEYOND_NOISE) * (total - white)
    ):
        raise IdentificationError(
            f"the best model explains only {max(explained, 0):.0%} of the PV's movement; the rest "
            "is noise, disturbance or non-linearity"
        )
    return explained


def screen_speed(fit: Fit, period: float) -> None:
    model = fit.model
    if not model.integrating and model.total_time < _FEWEST_PERIODS * period:
        raise IdentificationError(
            f"the loop is too fast for its sampling: it responds in about {model.total_time:.2g} s "
            f"and is sampled every {period:.3g} s. Sample at least ten times in a response"
        )


def _setpoint_moves(trend: Trend) -> bool:
    if trend.sp is None or not np.isfinite(trend.sp).any():
        return False
    spread = np.nanmax(trend.sp) - np.nanmin(trend.sp)
    return bool(spread > 0.1 * (np.nanmax(trend.pv) - np.nanmin(trend.pv)))


def _holds_manual_step(trend: Trend) -> bool:
    """An OP that jitters in automatic, and somewhere jumps and then stands still."""
    moves = np.abs(np.diff(trend.op[np.isfinite(trend.op)]))
    moved = np.flatnonzero(moves)
    stays = np.diff(moved, append=len(moves))
    jumps = moves[moved] > _JUMP * np.median(moves[moved])
    return bool(np.median(stays) == 1 and (jumps & (stays > _HELD)).any())


def _is_feedback(trend: Trend) -> bool:
    """A controller passes the PV's surprises on to OP. A test signal takes no notice of them."""
    rows = np.isfinite(trend.op) & np.isfinite(trend.pv)
    op, pv = trend.op[rows], trend.pv[rows]
    if np.count_nonzero(np.diff(op)) < 20 or len(op) < 15 * _PAST:
        return False
    moves = np.diff(op, prepend=op[0])
    chosen = np.arange(_PAST, len(op))
    if len(chosen) > _MOST_ROWS:  # the largest moves are the ones that could be a test
        chosen = np.union1d(
            chosen[:: len(op) // _MOST_ROWS], np.abs(moves[_PAST:]).argmax() + _PAST
        )
    own_past = [np.ones(len(chosen)), *(moves[chosen - back] for back in range(1, _PAST))]
    pv_so_far = [pv[chosen - back] - pv.mean() for back in range(_PAST)]
    surprise = _unexplained(np.array(own_past), moves[chosen])
    return _unexplained(np.array(own_past + pv_so_far), moves[chosen]) < (1 - _FEEDBACK) * surprise


def _unexplained(columns: Floats, target: Floats) -> float:
    columns = columns / (np.linalg.norm(columns, axis=1, keepdims=True) + 1e-300)
    left = target - np.linalg.lstsq(columns.T, target)[0] @ columns
    return float(left @ left)
