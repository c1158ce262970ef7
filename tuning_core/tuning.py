"""What the engineer asks for: controller, method, goal and the limits of the gate."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self, get_args

from tuning_core.option import About, options_of

Controller = Literal["pi", "pid", "p", "i", "pd"]
Method = Literal[
    "auto", "mo", "mo-cancellation", "mo-digital", "phase-margin", "optimal", "simc", "amigo",
    "lambda",
]  # fmt: skip
Goal = Literal["disturbance", "tracking", "averaging"]
Correction = Literal["enhanced", "simplified", "none"]

_METHODS = f"{', '.join(get_args(Method)[:-1])} or {get_args(Method)[-1]}."


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The tuning options. The commands' flags and the keys under `tuning:` are made from these.

    goal: reject a load at the process input (`disturbance`), follow the SP (`tracking`), or keep
        OP as smooth as `max_deviation` allows (`averaging`).
    load_step: the load that `averaging` must absorb, in OP units. None is a tenth of OP's range.
    max_deviation: how far that load may take PV from SP.
    correction: how `mo` keeps a PID stable when dead time dominates.
    disturbance_lag: the load's own lag in seconds, where it does not enter at the input.
    crossover, phase_margin: the request for `phase-margin`, in rad/s and degrees.
    closed_loop_time: λ for `lambda` and τc for `simc`, in seconds.
    target_ms: the Ms that `optimal` holds over the model's uncertainty.
    max_ms, min_gain_margin, min_phase_margin: the gate.
    max_op_noise: the most standard deviation of OP that PV noise may cause; None is no limit.
    max_cycle_gain: the most by which the loop may amplify a periodic load that was found.
    """

    controller: Annotated[Controller, About("pi or pid; p, i or pd where the method has them.")] = (
        "pi"
    )
    method: Annotated[Method, About(_METHODS)] = "auto"
    goal: Annotated[Goal, About("Reject loads, follow the SP, or keep OP smooth.")] = "disturbance"
    load_step: Annotated[
        float | None, About("For averaging: the load to absorb, in OP units; 10.", above=0)
    ] = None
    max_deviation: Annotated[
        float | None, About("For averaging: how far PV may go from SP.", above=0)
    ] = None
    correction: Annotated[Correction, About("For a PID by mo.")] = "enhanced"
    disturbance_lag: Annotated[
        float | None, About("The load's own lag, s.", at_least=0, is_duration=True)
    ] = None
    crossover: Annotated[float | None, About("For phase-margin, rad/s.", above=0)] = None
    phase_margin: Annotated[
        float | None, About("For phase-margin, degrees.", above=0, below=180)
    ] = None
    closed_loop_time: Annotated[
        float | None, About("For lambda and simc, s.", above=0, is_duration=True)
    ] = None
    target_ms: Annotated[float, About("For optimal.", above=1)] = 1.6
    max_ms: Annotated[float, About("The gate.", above=1)] = 2.0
    min_gain_margin: Annotated[float, About("The gate.", at_least=1)] = 2.0
    min_phase_margin: Annotated[float, About("The gate, degrees.", at_least=0, below=180)] = 35.0
    max_op_noise: Annotated[
        float | None, About("OP's standard deviation from PV noise.", above=0)
    ] = None
    max_cycle_gain: Annotated[
        float, About("How far the loop may amplify a periodic load.", above=1)
    ] = 1.1

    def __post_init__(self) -> None:
        for option in OPTIONS:
            option.check(getattr(self, option.name))
        if self.method == "phase-margin" and None in (self.crossover, self.phase_margin):
            raise ValueError("the method phase-margin needs both crossover and phase_margin")
        if self.goal == "averaging" and self.max_deviation is None:
            raise ValueError("the goal averaging needs max_deviation, how far PV may go from SP")

    @property
    def room(self) -> float:
        """How far the stated load may take PV from SP. Only `averaging` has such a limit."""
        if self.goal == "averaging" and self.max_deviation:
            return self.max_deviation
        return math.inf

    def for_loads(self) -> Self:
        return replace(self, goal="disturbance")


OPTIONS = options_of(Tuning)
