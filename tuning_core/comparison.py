"""Old gains against new ones, on the same models."""

import math
from dataclasses import dataclass

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.gate import Process, judge
from tuning_core.margins import compute_margins
from tuning_core.model import Model
from tuning_core.response import Response, predict
from tuning_core.surge import load_step, surge, worst_deviation
from tuning_core.tuning import Tuning


@dataclass(frozen=True)
class Performance:
    """What one set of gains does after a unit step of the kind that the goal is about.

    error: the IAE on the best model; infinite if the loop is unstable or keeps an offset.
    op_travel: all of OP's movement in that response.
    op_noise: the standard deviation of OP that PV noise causes.
    worst_ms: over every plausible model, at every duty.
    """

    error: float
    op_travel: float
    op_noise: float
    ms: float
    worst_ms: float
    passes_gate: bool


@dataclass(frozen=True)
class Smoothing:
    """What `goal: averaging` goes by, after its load step. Each pair is old, then new.

    deviation: how far PV goes from SP, on the least favourable model.
    op_rate: OP's fastest movement in a second, on the best model.
    ratio, worst_ratio: of the new rate to the old, on the best model and where it is worst.
    """

    load_step: float
    max_deviation: float
    deviation: tuple[float, float]
    op_rate: tuple[float, float]
    ratio: float
    worst_ratio: float


@dataclass(frozen=True)
class Comparison:
    """The ratios are of the new error to the old: on the best model, and where it is worst.

    With `goal: averaging` more error is what was asked for, and `smoothing` counts instead.
    """

    old: Performance
    new: Performance
    error_ratio: float
    worst_error_ratio: float
    smoothing: Smoothing | None = None

    @property
    def ratios(self) -> tuple[float, float]:
        """In the goal's own measure: on the best model, and the worst."""
        if self.smoothing:
            return self.smoothing.ratio, self.smoothing.worst_ratio
        return self.error_ratio, self.worst_error_ratio


def compare(
    process: Process | Model,
    old: Gains,
    new: Gains,
    tuning: Tuning | None = None,
    algorithm: Algorithm | None = None,
) -> Comparison:
    """Both sets of gains on the best model, and on those where either is calmest and wildest.

    A calm loop's IAE after a load is 1 / ki, so twice the integral gain halves it:

    >>> comparison = compare(Model(2, [10], delay=2), Gains(0.3, 0.03), Gains(0.6, 0.06))
    >>> round(comparison.error_ratio, 2), round(comparison.old.error)
    (0.5, 33)
    """
    process = Process(process) if isinstance(process, Model) else process
    tuning, algorithm = tuning or Tuning(), algorithm or Algorithm()

    def response(model: Model, gains: Gains) -> Response | None:
        if not (any(gains.terms) and compute_margins(model, gains, algorithm).stable):
            return None
        prediction = predict(model, gains, algorithm, tuning.disturbance_lag)
        return prediction.setpoint if tuning.goal == "tracking" else prediction.load

    def performance(gains: Gains, seen: Response | None) -> Performance:
        verdict = judge(process, gains, tuning, algorithm)
        return Performance(
            seen.iae if seen else math.inf,
            seen.op_travel if seen else math.inf,
            verdict.op_noise,
            verdict.margins.ms,
            verdict.worst_ms,
            verdict.accepted,
        )

    models = _telling_models(process, (old, new), algorithm)
    responses = [(response(model, old), response(model, new)) for model in models]
    target = 1.0 if tuning.goal == "tracking" else 0.0
    ratios = [_error_ratio(before, after, target) for before, after in responses]
    before, after = responses[0]
    smoothing = None
    if tuning.goal == "averaging":
        smoothing = _smoothing(process, old, new, tuning, algorithm)
    return Comparison(
        performance(old, before), performance(new, after), ratios[0], max(ratios), smoothing
    )


def _smoothing(
    process: Process, old: Gains, new: Gains, tuning: Tuning, algorithm: Algorithm
) -> Smoothing:
    def rates(model: Model) -> tuple[float, float]:
        before, after = (surge(model, gains, tuning, algorithm) for gains in (old, new))
        return before.op_rate, after.op_rate

    def ratio(model: Model) -> float:
        before, after = rates(model)
        return after / before if before and after < math.inf else math.inf

    before, after = (worst_deviation(process.models, x, tuning, algorithm) for x in (old, new))
    ratios = [ratio(model) for model in process.models]
    return Smoothing(
        load_step(tuning),
        tuning.room,
        (before, after),
        rates(process.model),
        ratios[0],
        max(ratios),
    )


def _telling_models(process: Process, both: tuple[Gains, ...], algorithm: Algorithm) -> list[Model]:
    """The best model first. A simulation is too dear to be made on all of them."""
    models = [process.model, *process.plausible, *process.elsewhere]
    chosen = [process.model]
    for gains in both:
        ms = [compute_margins(model, gains, algorithm).ms for model in models]
        chosen += [models[int(np.argmin(ms))], models[int(np.argmax(ms))]]
    return list(dict.fromkeys(chosen))


def _error_ratio(old: Response | None, new: Response | None, target: float) -> float:
    if new is None:
        return math.inf
    if old is None:
        return 0.0
    if old.iae == new.iae == math.inf:  # neither has integral action, so their offsets count
        return float(abs(new.pv[-1] - target) / abs(old.pv[-1] - target))
    return new.iae / old.iae
