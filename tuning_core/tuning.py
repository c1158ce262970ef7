"""What the engineer asks for: controller, method, goal and the limits of the gate."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

Controller = Literal["pi", "pid", "p", "i", "pd"]
Method = Literal[
    "auto", "mo", "mo-cancellation", "mo-digital", "phase-margin", "optimal", "simc", "amigo",
    "lambda",
]  # fmt: skip
Goal = Literal["disturbance", "tracking"]
Correction = Literal["enhanced", "simplified", "none"]

_CHOICES = {"controller": Controller, "method": Method, "goal": Goal, "correction": Correction}
_OPEN_RANGES = {
    "crossover": (0, math.inf),
    "phase_margin": (0, 180),
    "closed_loop_time": (0, math.inf),
    "target_ms": (1, math.inf),
    "max_ms": (1, math.inf),
    "max_op_noise": (0, math.inf),
}
_CLOSED_RANGES = {
    "disturbance_lag": (0, math.inf),
    "min_gain_margin": (1, math.inf),
    "min_phase_margin": (0, 180),
}


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The tuning options. They are also the command's flags and the keys under `tuning:`.

    goal: reject a load at the process input (`disturbance`) or follow the SP (`tracking`).
    correction: how `mo` keeps a PID stable when dead time dominates.
    disturbance_lag: the load's own lag in seconds, where it does not enter at the input.
    crossover, phase_margin: the request for `phase-margin`, in rad/s and degrees.
    closed_loop_time: λ for `lambda` and τc for `simc`, in seconds.
    target_ms: the Ms that `optimal` holds over the model's uncertainty.
    max_ms, min_gain_margin, min_phase_margin: the gate.
    max_op_noise: the most standard deviation of OP that PV noise may cause; None is no limit.
    """

    controller: Controller = "pi"
    method: Method = "auto"
    goal: Goal = "disturbance"
    correction: Correction = "enhanced"
    disturbance_lag: float | None = None
    crossover: float | None = None
    phase_margin: float | None = None
    closed_loop_time: float | None = None
    target_ms: float = 1.6
    max_ms: float = 2.0
    min_gain_margin: float = 2.0
    min_phase_margin: float = 35.0
    max_op_noise: float | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in get_args(choices):
                allowed = ", ".join(get_args(choices))
                raise ValueError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}")
        if self.method == "phase-margin" and None in (self.crossover, self.phase_margin):
            raise ValueError("the method phase-margin needs both crossover and phase_margin")
        for name, (low, high) in (_OPEN_RANGES | _CLOSED_RANGES).items():
            value, closed = getattr(self, name), name in _CLOSED_RANGES
            if value is not None and not (low < value < high or (closed and value == low)):
                lower = f"at least {low}" if closed else f"above {low}"
                upper = "finite" if high == math.inf else f"below {high}"
                raise ValueError(f"{name} must be {lower} and {upper}, not {value:g}")
