"""From a model and limits to gains and a verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.gate import Process, Verdict, judge
from tuning_core.messages import Message
from tuning_core.methods.auto import auto
from tuning_core.methods.cancellation import mo_cancellation
from tuning_core.methods.design import Compensator, Design
from tuning_core.methods.digital import mo_digital
from tuning_core.methods.modulus_optimum import modulus_optimum
from tuning_core.methods.optimal import optimal
from tuning_core.methods.phase_margin import phase_margin
from tuning_core.methods.textbook import amigo, lambda_rule, simc
from tuning_core.model import Model
from tuning_core.tuning import Tuning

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
METHODS = (*_SEARCHES, *_FORMULAS)


@dataclass(frozen=True)
class Recommendation:
    """Gains and the gate's verdict on them. Use them only if `verdict.accepted`.

    method: the method that made the gains. For `auto` it is the one that `auto` chose.
    notes: what was chosen and why.
    compensator: a lead-lag for `disturbance_lag`, as advice.
    """

    method: str
    gains: Gains
    verdict: Verdict
    notes: Sequence[Message] = ()
    warnings: Sequence[Message] = ()
    compensator: Compensator | None = None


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
        design = _SEARCHES[tuning.method](process, tuning, algorithm)
    else:
        design = _FORMULAS[tuning.method](process.model, tuning, algorithm)
    verdict = judge(process, design.gains, tuning, algorithm)
    notes, warnings = tuple(design.notes), tuple(design.warnings)
    return Recommendation(design.method, design.gains, verdict, notes, warnings, design.compensator)
