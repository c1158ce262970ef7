"""The one test that every set of gains must pass before it is offered or written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.margins import Margins, compute_margins
from tuning_core.model import Model
from tuning_core.tuning import Tuning

_ROUNDING = 1e-4  # the papers' designs sit exactly on Ms = 2 and a gain margin of 2


@dataclass(frozen=True)
class Process:
    """What is known of the process.

    model: the best model.
    plausible: other models that the data cannot rule out. The gate holds on all of them.
    noise: the standard deviation of the PV's noise, in PV units.
    unlikely: harsher models that the data all but rules out. `auto` and `optimal` keep even these
        within `max_ms`.
    """

    model: Model
    plausible: Sequence[Model] = ()
    noise: float = 0.0
    unlikely: Sequence[Model] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Verdict:
    """`margins` are on the best model, `worst_ms` is over all plausible ones."""

    margins: Margins
    worst_ms: float
    op_noise: float
    reasons: Sequence[str] = field(default=())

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
    margins = compute_margins(process.model, gains, algorithm)
    others = [compute_margins(model, gains, algorithm) for model in process.plausible]
    op_noise = margins.noise_gain * process.noise if process.noise else 0.0
    reasons = _faults_in_gains(gains, process.model, algorithm)
    if all(map(math.isfinite, gains.terms)) and any(gains.terms):
        reasons += _faults_in_margins([margins], tuning, "") or _faults_in_margins(
            others, tuning, " on a model that the data cannot rule out"
        )
    if tuning.max_op_noise is not None and op_noise > tuning.max_op_noise * (1 + _ROUNDING):
        reasons.append(
            f"PV noise would move OP by {op_noise:.3g} (standard deviation), "
            f"above the limit of {tuning.max_op_noise:.3g}"
        )
    return Verdict(margins, max(each.ms for each in [margins, *others]), op_noise, tuple(reasons))


def _faults_in_gains(gains: Gains, model: Model, algorithm: Algorithm) -> list[str]:
    shown = "kp {:.4g}, ki {:.4g}, kd {:.4g}".format(*gains.terms)
    if not all(map(math.isfinite, gains.terms)):
        return [f"the gains are not all finite: {shown}"]
    if not any(gains.terms):
        return ["the gains are all zero"]
    if min(gains.terms) < 0 < max(gains.terms):
        return [f"the gains differ in sign: {shown}"]
    if sum(gains.terms) * model.gain < 0:
        return [f"the gains ({shown}) oppose the process gain of {model.gain:.4g}"]
    if algorithm.series and gains.kd and not gains.has_series_form:
        return [f"a series block needs Ti ≥ 4 Td, so it cannot hold {shown}"]
    return []


def _faults_in_margins(all_margins: Sequence[Margins], tuning: Tuning, where: str) -> list[str]:
    if not all_margins:
        return []
    if not all(margins.stable for margins in all_margins):
        return [f"the closed loop is unstable{where}"]
    faults = []
    ms = max(margins.ms for margins in all_margins)
    if not ms <= tuning.max_ms * (1 + _ROUNDING):
        faults.append(f"Ms is {ms:.3g}{where}, above the limit of {tuning.max_ms:g}")
    for name, attribute, unit, limit in (
        ("the gain margin", "gain", "", tuning.min_gain_margin),
        ("the margin for a fall in gain", "gain_reduction", "", tuning.min_gain_margin),
        ("the phase margin", "phase", "°", tuning.min_phase_margin),
    ):
        least = min(getattr(margins, attribute) for margins in all_margins)
        if not least >= limit * (1 - _ROUNDING):
            faults.append(f"{name} is {least:.3g}{unit}{where}, below the limit of {limit:g}{unit}")
    return faults
