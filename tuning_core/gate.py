"""The one test that every set of gains must pass before it is offered or written."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from operator import attrgetter
from typing import NamedTuple

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.cycle import Cycle
from tuning_core.gains import Gains
from tuning_core.margin_floors import margin_floors
from tuning_core.margins import Margins, compute_margins
from tuning_core.messages import Message
from tuning_core.model import Model
from tuning_core.sampled import sampled_ms
from tuning_core.surge import load_step, worst_deviation
from tuning_core.tuning import Tuning
from tuning_core.wording import GateReason

_ROUNDING = 1e-4  # the papers' designs sit exactly on Ms = 2 and a gain margin of 2
SCAN_SHOWS = 1.05  # times the usual Ms: a sampled one below this is no news


class _MarginReasons(NamedTuple):
    unstable: GateReason
    ms: GateReason
    gain: GateReason
    gain_reduction: GateReason
    phase: GateReason


_ON_BEST_MODEL = _MarginReasons(
    GateReason.UNSTABLE,
    GateReason.MS_TOO_HIGH,
    GateReason.GAIN_MARGIN_TOO_LOW,
    GateReason.DOWNWARD_MARGIN_TOO_LOW,
    GateReason.PHASE_MARGIN_TOO_LOW,
)
_ON_PLAUSIBLE_MODELS = _MarginReasons(
    GateReason.WORST_UNSTABLE,
    GateReason.WORST_MS_TOO_HIGH,
    GateReason.WORST_GAIN_MARGIN_TOO_LOW,
    GateReason.WORST_DOWNWARD_MARGIN_TOO_LOW,
    GateReason.WORST_PHASE_MARGIN_TOO_LOW,
)


@dataclass(frozen=True)
class Process:
    """What is known of the process.

    model: the best model.
    plausible: other models that the data cannot rule out. The gate holds on all of them.
    noise: the standard deviation of the PV's noise, in PV units.
    unlikely: harsher models that the data all but rules out. `auto` and `optimal` keep even these
        within `max_ms`.
    elsewhere: the plausible models at the loop's other duties. The gate holds on these too.
    cycle: a periodic load, as it shows in PV with the loop in manual.
    """

    model: Model
    plausible: Sequence[Model] = ()
    noise: float = 0.0
    unlikely: Sequence[Model] = field(default=(), kw_only=True)
    elsewhere: Sequence[Model] = field(default=(), kw_only=True)
    cycle: Cycle | None = field(default=None, kw_only=True)

    @property
    def models(self) -> tuple[Model, ...]:
        """All on which the gate holds, with the best first."""
        return (self.model, *self.plausible, *self.elsewhere)


@dataclass(frozen=True)
class Verdict:
    """`margins` are on the best model, `worst_ms` is over all plausible ones, at every duty.

    Where the block's scan makes Ms clearly worse than half a scan of dead time would, `worst_ms`
    is that of the sampled loop.
    """

    margins: Margins
    worst_ms: float
    op_noise: float
    reasons: Sequence[Message] = ()

    @property
    def accepted(self) -> bool:
        return not self.reasons


def judge(
    process: Process | Model,
    gains: Gains,
    tuning: Tuning | None = None,
    algorithm: Algorithm | None = None,
) -> Verdict:
    """Whether `gains` keep the margins in `tuning` on every plausible model, and if not, why.

    >>> judge(Model(2, [10], delay=2), Gains(1.25, 0.125), Tuning(max_ms=1.5)).reasons
    ('Ms is 1.59, above the limit of 1.5',)
    """
    process = Process(process) if isinstance(process, Model) else process
    tuning, algorithm = tuning or Tuning(), algorithm or Algorithm()
    verdict = judge_unsampled(process, gains, tuning, algorithm)
    if verdict.worst_ms == math.inf:
        return verdict
    value, limit = sampled_ms(process.models, gains, algorithm), tuning.max_ms
    if value > max(limit * (1 + _ROUNDING), verdict.worst_ms):
        reason = GateReason.SAMPLED_MS_TOO_HIGH(scan=algorithm.scan, value=value, limit=limit)
        if value == math.inf:
            reason = GateReason.UNSTABLE_AT_THIS_SCAN(scan=algorithm.scan)
        return replace(verdict, worst_ms=value, reasons=verdict.reasons or (reason,))
    if value > SCAN_SHOWS * verdict.worst_ms:
        return replace(verdict, worst_ms=value)
    return verdict


def judge_unsampled(
    process: Process | Model, gains: Gains, tuning: Tuning, algorithm: Algorithm
) -> Verdict:
    """All of the gate but the Ms that the block has scan by scan."""
    process = Process(process) if isinstance(process, Model) else process
    margins = compute_margins(process.model, gains, algorithm)
    others = _deciding_margins(process.plausible, gains, tuning, algorithm)
    elsewhere = _deciding_margins(process.elsewhere, gains, tuning, algorithm)
    op_noise = margins.noise_gain * process.noise if process.noise else 0.0
    reasons = _faults_in_gains(gains, process.model, algorithm)
    if all(map(math.isfinite, gains.terms)) and any(gains.terms):
        reasons += (
            _faults_in_margins([margins], tuning, _ON_BEST_MODEL)
            or _faults_in_margins(others, tuning, _ON_PLAUSIBLE_MODELS)
            or [
                GateReason.FAILS_AT_ANOTHER_DUTY(fault=fault)
                for fault in _faults_in_margins(elsewhere, tuning, _ON_BEST_MODEL)
            ]
        )
    if tuning.max_op_noise is not None and op_noise > tuning.max_op_noise * (1 + _ROUNDING):
        reasons.append(GateReason.OP_NOISE_TOO_HIGH(value=op_noise, limit=tuning.max_op_noise))
    if (cycle := process.cycle) and margins.stable:
        value, limit = cycle.amplification(process.model, gains, algorithm), tuning.max_cycle_gain
        if value > limit * (1 + _ROUNDING):
            reasons.append(
                GateReason.AMPLIFIES_CYCLE(value=value, limit=limit, period=cycle.period)
            )
    worst_ms = max(each.ms for each in [margins, *others, *elsewhere])
    if worst_ms < math.inf:
        reasons += faults_in_level(process, gains, tuning, algorithm)
    return Verdict(margins, worst_ms, op_noise, tuple(reasons))


def faults_in_level(
    process: Process, gains: Gains, tuning: Tuning, algorithm: Algorithm
) -> list[Message]:
    """The part of the gate that only `goal: averaging` has."""
    if tuning.goal != "averaging":
        return []
    value = worst_deviation(process.models, gains, tuning, algorithm)
    if value <= tuning.room:
        return []
    return [GateReason.LOAD_GOES_TOO_FAR(load=load_step(tuning), value=value, limit=tuning.room)]


def _deciding_margins(
    models: Sequence[Model], gains: Gains, tuning: Tuning, algorithm: Algorithm
) -> list[Margins]:
    """An unstable model's, or else those with the worst Ms and the worst breach of each limit."""
    floors = margin_floors(models, gains, algorithm)
    deciding: dict[int, Margins] = {}
    searches: list[tuple[Floats, float, Callable[[Margins], float]]] = [
        (floors.distance, math.inf, lambda margins: 1 / margins.ms),
        (floors.gain, tuning.min_gain_margin, attrgetter("gain")),
        (floors.gain_reduction, tuning.min_gain_margin, attrgetter("gain_reduction")),
        (floors.phase, tuning.min_phase_margin, attrgetter("phase")),
    ]
    for floor, least, margin_in in searches:
        for index in floor.argsort().tolist():
            if floor[index] > least:  # and so are all that follow
                break
            margins = deciding.get(index) or compute_margins(models[index], gains, algorithm)
            if not margins.stable:
                return [margins]
            deciding[index] = margins
            least = min(least, margin_in(margins))
    return list(deciding.values())


def _faults_in_gains(gains: Gains, model: Model, algorithm: Algorithm) -> list[Message]:
    if not all(map(math.isfinite, gains.terms)):
        return [GateReason.GAINS_NOT_FINITE(**asdict(gains))]
    if not any(gains.terms):
        return [GateReason.GAINS_ALL_ZERO()]
    if min(gains.terms) < 0 < max(gains.terms):
        return [GateReason.GAINS_DIFFER_IN_SIGN(**asdict(gains))]
    if sum(gains.terms) * model.gain < 0:
        return [GateReason.GAINS_OPPOSE_PROCESS(**asdict(gains), gain=model.gain)]
    if algorithm.series and gains.kd and not gains.has_series_form:
        return [GateReason.SERIES_BLOCK_CANNOT_HOLD(**asdict(gains))]
    return []


def _faults_in_margins(
    all_margins: Sequence[Margins], tuning: Tuning, reasons: _MarginReasons
) -> list[Message]:
    if not all_margins:
        return []
    if not all(margins.stable for margins in all_margins):
        return [reasons.unstable()]
    faults = []
    ms = max(margins.ms for margins in all_margins)
    if not ms <= tuning.max_ms * (1 + _ROUNDING):
        faults.append(reasons.ms(value=ms, limit=tuning.max_ms))
    for reason, values, limit in (
        (reasons.gain, [each.gain for each in all_margins], tuning.min_gain_margin),
        (reasons.gain_reduction, [x.gain_reduction for x in all_margins], tuning.min_gain_margin),
        (reasons.phase, [each.phase for each in all_margins], tuning.min_phase_margin),
    ):
        if not min(values) >= limit * (1 - _ROUNDING):
            faults.append(reason(value=min(values), limit=limit))
    return faults
