"""The gains that a block really runs, from how its OP followed SP and PV in automatic.

OP is regressed on the error, its integral and its slope, as levels and as changes. That is
done sample by sample, where PV's own noise may be excitation enough, and on means of longer and
longer runs of samples, where it no longer matters that the block saw other noise than we did.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.conditioning import Conditioning
from tuning_core.diagnose.sp_steps import is_beside_a_step
from tuning_core.gains import Gains
from tuning_core.identification.record import white_noise
from tuning_core.recursion import accumulate
from tuning_core.trend import Trend

_SURE = 3.5  # standard errors
_FEWEST_SPARE_ROWS = 6
_PRICE = 10.0  # chi-squared, for a further term or a setpoint weight other than the configured
_SETTLING_SAMPLES = 3
_SETTLING_LAGS = 4  # of the derivative's filter, after which 2 % of its unknown start is left
SHORTEST_SPELL = 4 * _SETTLING_SAMPLES  # a shorter one would be mostly settling
_PV_ROW, SP_ROW = 2, 6  # of `signals_of`
_FEWEST_ERROR_MOVES = 2  # a lone one at the edge of a spell fits any kp, with OP a sample late
_SP_MOVED = 1e-9  # of PV's range: anything beyond rounding
_SCANS_TO_KICK = 2  # one for the block to take up a new SP, and one for a late OP to show it
_ALL_OF_SP = 0.99  # a setpoint weight of 1, but for rounding
_MOST_CORRELATION = 0.95  # of successive errors: at 1 they would count as no samples at all
_LEAST_UNREAD = 0.1  # of the scans: jitter skips some even where each is due to be read
_HIT = 0.1  # of the configured gain
_PLAIN = Conditioning()


class Range(NamedTuple):
    low: float
    best: float
    high: float


UNKNOWN = Range(-math.inf, math.nan, math.inf)


class MeasuredLaw(NamedTuple):
    """Each gain as a range that holds it beyond reasonable doubt."""

    kp: Range = UNKNOWN
    ki: Range = UNKNOWN
    kd: Range = UNKNOWN


class _Noise(NamedTuple):
    """How our samples of PV's noise differ from the block's, as variances in one row of a fit."""

    in_pv: float
    in_integral: float
    leak: float  # how much of it may reach OP beyond the proportional gain
    period: float  # of our samples
    gains: Gains  # as configured
    spells: int  # for a fit of levels, each with a level of its own; 0 for one of changes
    in_op: float  # of OP's rounding to whole counts
    is_held: bool = False  # the difference lasts, so it does not average out


def apparent_gains(gains: Gains, algorithm: Algorithm) -> Gains:
    """What `measure_law` should find. A series block's filter shifts kp and kd a little."""
    c2, c1, c0, lag, _ = algorithm.law(gains)
    kp = c1 - c0 * lag
    return Gains(kp, c0, c2 - kp * lag)


def measure_law(
    spells: Sequence[Trend],
    gains: Gains,
    algorithm: Algorithm,
    conditioning: Conditioning = _PLAIN,
    noise: float | None = None,
    unseen: float = 0.0,
) -> MeasuredLaw:
    """`spells` are unbroken stretches in automatic, with PV as it leaves the block's filter.

    `gains` are the configured ones, and `noise` is PV's ahead of that filter. The block's PV may
    stay anywhere in a band of `unseen` round ours, for any length of time.
    """
    spells = [spell for spell in spells if len(spell) > SHORTEST_SPELL]
    if not spells:
        return MeasuredLaw()
    period = float(np.median(np.diff(spells[-1].time)))
    lag = algorithm.law(gains).filter_time
    signals = [signals_of(spell, lag, period, algorithm.scan, conditioning) for spell in spells]
    error_moves = sum(np.count_nonzero(np.diff(each[_PV_ROW] + each[SP_ROW])) for each in signals)
    if error_moves < _FEWEST_ERROR_MOVES:
        return MeasuredLaw()
    if noise is None:
        noise = max(white_noise(spell.pv) for spell in spells)
    # A slave's SP has its master's noise, of which the block sums up more than we have read.
    in_sp = max(white_noise(x.sp, robust=True) if x.sp is not None else 0.0 for x in spells)
    unread = max(_LEAST_UNREAD, 1 - algorithm.scan / period)
    walk = (noise**2 + unread * in_sp**2) * period**2
    held = unseen**2 / 12  # the variance of an even spread
    rounding = op_count(spells) ** 2 / 12
    # A derivative that scans faster than we sample passes our noise on as if it were a gain.
    leak = abs(gains.kd) / (lag + algorithm.scan or period) * unread
    configured = apparent_gains(gains, algorithm)
    kp = configured.kp
    on_sp = algorithm.setpoint_law(gains)
    sp_share = (on_sp.c1 - on_sp.c0 * lag) / kp if kp else 1.0
    longest = max(each.shape[1] for each in signals)
    laws = []
    for run in sorted({1, *(max(1, longest // parts) for parts in (60, 30, 14))}):
        means = [_means(each, run) for each in signals if each.shape[1] >= 2 * run]
        if means:
            changes = np.hstack([np.diff(each, axis=1) for each in means])
            levels = np.hstack([each - each.mean(axis=1, keepdims=True) for each in means])
            in_pv = noise**2 / run + held
            drift = held * period**2
            in_changes = walk * run + drift * run**2
            of_changes = _Noise(2 * in_pv, in_changes, leak, period, gains, 0, rounding)
            in_levels = walk * longest / 6 + drift * longest**2 / 12
            of_levels = _Noise(in_pv, in_levels, leak, period, gains, len(means), rounding)
            laws += [
                _best_fit(changes, sp_share, of_changes._replace(is_held=bool(unseen))),
                _best_fit(levels, sp_share, of_levels),
            ]
    p, i, d = map(_agreed, zip(MeasuredLaw(), *laws, strict=True), configured.terms)
    apart = period + algorithm.scan
    return MeasuredLaw(
        _blurred(p, gains.ki, apart), i, _blurred(d, max(abs(p.low), abs(p.high)), apart)
    )


def op_count(spells: Sequence[Trend]) -> float:
    """The least difference between two values of OP: next to nothing, unless it is in counts."""
    steps = np.diff(np.unique(np.concatenate([spell.op for spell in spells])))
    return float(steps.min()) if len(steps) else 0.0


def _blurred(term: Range, slower: float, apart: float) -> Range:
    """OP and PV may be a sample apart, which makes I look like P, and P like D."""
    asymmetry = abs(slower) * apart
    return Range(term.low - asymmetry, term.best, term.high + asymmetry)


def _agreed(ranges: Sequence[Range], configured: float) -> Range:
    """The narrowest, widened to take in any that contradicts it.

    A coarse fit can find the inverse of the process instead of the block. That does not outvote a
    sharp one which has hit the configured gain, as it could hardly do by accident.
    """
    best = min(ranges, key=lambda each: each.high - each.low)
    if abs(best.best - configured) < _HIT * abs(configured):
        return best
    others = [each for each in ranges if each.high < best.low or each.low > best.high]
    return _hull([best, *others])


def signals_of(
    spell: Trend, lag: float, period: float, scan: float, conditioning: Conditioning
) -> Floats:
    """Rows: OP now and a sample later, −PV, the error's integral, −PV's slopes, SP, its slopes."""
    sp = spell.pv * 0 if spell.sp is None else spell.sp
    keep = lag / (lag + period)

    def slopes(signal: Floats) -> list[Floats]:
        raw = np.diff(signal, prepend=2 * signal[0] - signal[1]) / period
        return [raw, accumulate((1 - keep) * (raw - raw[0]), keep) + raw[0] - raw]

    pv = spell.pv + conditioning.ignored(sp - spell.pv) if conditioning.deadband else spell.pv
    error = sp - pv
    integral = np.append(0.0, np.cumsum(np.diff(spell.time) * (error[1:] + error[:-1]) / 2))
    rows = [
        spell.op,
        np.roll(spell.op, -1),
        -pv,
        integral,
        *slopes(-spell.pv),
        sp,
        *slopes(sp),
    ]
    settled = slice(_SETTLING_SAMPLES + round(_SETTLING_LAGS * lag / period), -1)
    signals = np.array(rows)[:, settled]
    if period < _SCANS_TO_KICK * scan:
        return signals[:, ~is_beside_a_step(sp)[settled]]
    return signals


def _means(signals: Floats, run: int) -> Floats:
    whole = signals.shape[1] // run
    return np.asarray(signals[:, : whole * run].reshape(len(signals), whole, run).mean(axis=2))


def _best_fit(rows: Floats, sp_share: float, noise: _Noise) -> MeasuredLaw:
    """The proportional term may see all of SP, none of it or a part, and OP may be read late."""
    op, late_op, pv, integral, slope, filtered, sp, *sp_slopes = rows
    shared = [integral, slope, filtered, *sp_slopes]
    layouts = [[pv + sp_share * sp, *shared]]
    if np.ptp(sp) > _SP_MOVED * np.ptp(pv):
        layouts += [[pv, *shared], [pv + sp, *shared], [pv, *shared, sp]]
    # A series block may give SP its whole proportional action, and nothing in the config says so.
    is_expected = [True, False, 0 < sp_share < _ALL_OF_SP, False]
    fits = [
        (score if is_expected[place] else score + _PRICE, place, target is op, law)
        for place, columns in enumerate(layouts)
        for target in (op, late_op)
        for score, law in _regress(target, np.array(columns), noise)
    ]
    if not fits:
        return MeasuredLaw()
    least, place, in_time, best = min(fits, key=lambda fit: fit[0])
    rivals = [
        law
        for score, other, also_in_time, law in fits
        if is_expected[place]
        and is_expected[other]
        and also_in_time == in_time
        and score < least + _PRICE
    ]
    return MeasuredLaw(*map(_hull, zip(best, *rivals, strict=True)))


def _hull(ranges: Sequence[Range]) -> Range:
    """The first, widened to take in the others."""
    return Range(min(x.low for x in ranges), ranges[0].best, max(x.high for x in ranges))


def _regress(op: Floats, columns: Floats, noise: _Noise) -> Iterator[tuple[float, MeasuredLaw]]:
    """Yields a score and the law, unless there is too little to go on."""
    sizes = np.linalg.norm(columns, axis=1)
    spare = len(op) - np.count_nonzero(sizes) - noise.spells
    # An OP that took only a few values may only be coarse, and proves nothing.
    if spare < _FEWEST_SPARE_ROWS or not sizes[:2].all() or len(np.unique(op)) < _FEWEST_SPARE_ROWS:
        return
    scaled = columns / np.where(sizes > 0, sizes, 1.0)[:, None]
    inverse = np.linalg.inv(scaled @ scaled.T + 1e-12 * np.eye(len(scaled)))
    errors = op - (inverse @ (scaled @ op)) @ scaled
    weights = (inverse @ (scaled @ op))[:3] / sizes[:3].clip(1e-150)
    spread = inverse[:3, :3] / np.outer(sizes[:3], sizes[:3]).clip(1e-150)
    squares = float(errors @ errors) + 1e-12 * float(op @ op)
    # Errors that follow one another are a misfit, and count as fewer.
    follows = min(_MOST_CORRELATION, max(0.0, float(errors[1:] @ errors[:-1]) / squares))
    error = np.sqrt(spread.diagonal() * squares / spare * (1 + follows) / (1 - follows))
    # Noise in our PV that the block did not see biases the fit, by no more than the errors allow.
    in_pv, in_integral = len(op) * noise.in_pv, len(op) * noise.in_integral
    # Where it is all that PV did, the fitted kp is near 0, and no measure of that bias.
    kp = max(abs(weights[0]), abs(noise.gains.kp))
    unseen = min(kp * in_pv, squares / (kp + error[0]))
    doubt = _SURE * (1 + 3 / spare) * error + (unseen + noise.leak * in_pv) * np.abs(spread[0])
    doubt[2] += noise.leak * in_pv / noise.period * spread[2, 2]  # it shows as slope too
    # In levels the integral's noise is a random walk, which can line up with anything.
    lines_up = 2.0 if noise.spells else 1.5 * math.sqrt(in_integral * spread[1, 1])
    if noise.is_held:
        lines_up = max(lines_up, 1.0)
    doubt += (
        max(abs(noise.gains.ki), abs(weights[1]))
        * np.sqrt(in_integral * spread.diagonal())
        * lines_up
    )
    # Over a few counts OP's rounding is no noise, and can line up with any term.
    doubt += np.sqrt(len(op) * noise.in_op * spread.diagonal())
    ranges = (Range(best - by, best, best + by) for best, by in zip(weights, doubt, strict=True))
    yield len(op) * math.log(squares) - _PRICE * spare, MeasuredLaw(*ranges)
