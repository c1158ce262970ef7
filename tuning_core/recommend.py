"""From a model and limits to gains and a verdict."""

from dataclasses import dataclass, replace

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.gate import Process, Verdict, judge
from tuning_core.model import Model
from tuning_core.tuning import Tuning


@dataclass(frozen=True)
class Recommendation:
    method: str
    gains: Gains
    verdict: Verdict
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def recommend(process: Process, tuning: Tuning, algorithm: Algorithm) -> Recommendation:
    """The modulus optimum with cancellation (Cvejn 2011), slowed until it passes the gate."""
    if tuning.method not in ("auto", "mo-cancellation") or tuning.controller not in ("pi", "pid"):
        raise DesignError("only PI and PID by `auto` or `mo-cancellation` are available")
    delay = process.model.delay + algorithm.delay
    for _ in range(200):
        gains = _cancellation(replace(process.model, delay=delay), tuning)
        verdict = judge(process, gains, tuning, algorithm)
        if verdict.accepted or tuning.method != "auto":
            break
        delay *= 1.05
    return Recommendation("mo-cancellation", gains, verdict)


def _cancellation(model: Model, tuning: Tuning) -> Gains:
    lag, delay = model.lags[0], model.delay
    kappa, td, ratio = (0.75, delay / 3, 3.9) if tuning.controller == "pid" else (0.5, 0.0, 5.9)
    ti = lag if tuning.goal == "tracking" else 1 / (1 / (ratio * delay) + 1 / lag)
    return Gains.from_series(kappa * lag / (model.gain * delay), ti, td)
