"""From a model and limits to gains and a verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.gate import Process, Verdict, judge
from tuning_core.identification.uncertainty import critical_frequencies
from tuning_core.messages import Message
from tuning_core.methods.auto import auto
from tuning_core.methods.averaging import averaging
from tuning_core.methods.cancellation import mo_cancellation
from tuning_core.methods.design import Compensator, Design
from tuning_core.methods.digital import mo_digital
from tuning_core.methods.modulus_optimum import modulus_optimum
from tuning_core.methods.optimal import optimal
from tuning_core.methods.phase_margin import phase_margin
from tuning_core.methods.stabilising import stabilising
from tuning_core.methods.textbook import amigo, lambda_rule, simc
from tuning_core.model import Model
from tuning_core.setpoint_advice import SetpointAdvice, advise_on_setpoint
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignNote

_FORMULAS: dict[str, Callable[[Model, Tuning, Algorithm], Design]] = {
    "mo": modulus_optimum,
    "mo-cancellation": mo_cancellation,
    "mo-digital": mo_digital,
    "phase-margin": phase_margin,
    "simc": simc,
    "amigo": amigo,
    "lambda": lambda_rule,
}
_SEARCHES: dict[str, Callable[[Process, Tuning, Algorithm], Design]] = {
    "auto": auto,
    "optimal": optimal,
}
_CLEARLY_STEEPER = 1.3  # below this, slowing the design for the tested point does as well
# Gains for the steepest duty of a ramp swing slowly at the flattest. Only a longer Ti mends that.
_WIDE_SPREAD = 2.0
_COMPENSATIONS = (1.0, 0.5, 0.25, 0.1, 0.04)
METHODS = (*_SEARCHES, *_FORMULAS)


@dataclass(frozen=True)
class Recommendation:
    """Gains and the gate's verdict on them. Use them only if `verdict.accepted`.

    method: the method that made the gains. For `auto` it is the one that `auto` chose.
    notes: what was chosen and why.
    compensator: a lead-lag for `disturbance_lag`, as advice.
    setpoint: cures for an overshoot, as advice. `with_setpoint_advice` fills it in.
    """

    method: str
    gains: Gains
    verdict: Verdict
    notes: Sequence[Message] = ()
    warnings: Sequence[Message] = ()
    compensator: Compensator | None = None
    setpoint: SetpointAdvice | None = None


def recommend(
    process: Process | Model, tuning: Tuning | None = None, algorithm: Algorithm | None = None
) -> Recommendation:
    """Design gains by `tuning.method` and put them to the gate.

    A named method returns its formula's numbers whatever the verdict. Raises `DesignError` where
    the method has no answer at all.

    >>> tuning = Tuning(method="mo-cancellation", goal="tracking")
    >>> recommend(Model(gain=2, lags=[10], delay=2), tuning).gains
    Gains(kp=1.25, ki=0.125, kd=0.0)
    """
    process = Process(process) if isinstance(process, Model) else process
    tuning, algorithm = tuning or Tuning(), algorithm or Algorithm()
    if tuning.method in _SEARCHES:
        design = _search(process, tuning, algorithm)
    elif tuning.goal == "averaging":  # no formula has a rule for it
        design = _FORMULAS[tuning.method](process.model, tuning.for_loads(), algorithm)
    else:
        model, unfiltered = algorithm.with_filter(process.model), replace(algorithm, pv_filter=0.0)
        design = _FORMULAS[tuning.method](model, tuning, unfiltered)
    verdict = judge(process, design.gains, tuning, algorithm)
    notes, warnings = tuple(design.notes), tuple(design.warnings)
    return Recommendation(design.method, design.gains, verdict, notes, warnings, design.compensator)


def with_setpoint_advice(
    advice: Recommendation, model: Model, tuning: Tuning, algorithm: Algorithm
) -> Recommendation:
    """For gains that are final, and so apart from `recommend`, which searches call often."""
    if not advice.verdict.accepted:
        return advice
    return replace(advice, setpoint=advise_on_setpoint(model, advice.gains, tuning, algorithm))


def _search(process: Process, tuning: Tuning, algorithm: Algorithm) -> Design:
    """With several duties, the search starts from the steepest, and holds the gate on them all."""
    if tuning.goal == "averaging":
        return averaging(process, tuning, algorithm)
    search = stabilising if process.model.runaway else _SEARCHES[tuning.method]
    if not process.elsewhere:
        return search(process, tuning, algorithm)
    models = (process.model, *process.plausible, *process.elsewhere)
    whole = replace(process, plausible=models[1:], elsewhere=())
    if search is auto and _spread_of_duties(process, algorithm) > _WIDE_SPREAD:
        search = partial(auto, compensations=_COMPENSATIONS)
    steepest, ratio = steepest_duty(process, algorithm)
    if ratio < _CLEARLY_STEEPER:
        return search(whole, tuning, algorithm)
    design = search(replace(whole, model=steepest, plausible=models), tuning, algorithm)
    return replace(design, notes=[*design.notes, DesignNote.FOR_STEEPEST_DUTY(ratio=ratio)])


def steepest_duty(process: Process, algorithm: Algorithm) -> tuple[Model, float]:
    """The model that allows the least gain, and by what factor less than the best model."""
    models = [process.model, *process.elsewhere]
    steepest = max(models, key=lambda model: _critical_gain(model, algorithm))
    return steepest, _critical_gain(steepest, algorithm) / _critical_gain(process.model, algorithm)


def _spread_of_duties(process: Process, algorithm: Algorithm) -> float:
    gains = [_critical_gain(model, algorithm) for model in (process.model, *process.elsewhere)]
    return max(gains) / min(gains)


def _critical_gain(model: Model, algorithm: Algorithm) -> float:
    """The model's gain where its phase is −180°: the inverse of its ultimate gain."""
    model = algorithm.with_filter(model)
    frequency = critical_frequencies(model, algorithm.scan)
    return float(abs(model.frequency_response(frequency)[-1]))
