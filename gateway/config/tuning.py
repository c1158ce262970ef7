"""How gains are computed for a loop, and the margins that they must have."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from gateway.config.problems import Conflict
from gateway.config.section import Rule, Section
from gateway.config.values import Number, Seconds, above, at_least, below, one_of

Controller = Literal["pi", "pid", "p", "i", "pd"]
Method = Literal[
    "auto",
    "mo",
    "mo-cancellation",
    "mo-digital",
    "phase-margin",
    "optimal",
    "simc",
    "amigo",
    "lambda",
]
Goal = Literal["disturbance", "tracking"]
Correction = Literal["enhanced", "simplified", "none"]


class TuningConfig(Section):
    place = "under a loop's `tuning:`"

    controller: Annotated[Controller, one_of(Controller, "a controller")] = "pi"
    method: Annotated[Method, one_of(Method, "a method")] = "auto"
    goal: Annotated[Goal, one_of(Goal, "a goal")] = "disturbance"
    correction: Annotated[Correction, one_of(Correction, "a correction")] = "enhanced"
    disturbance_lag: Seconds | None = None
    crossover: Annotated[Number, above(0)] | None = None
    phase_margin: Annotated[Number, above(0), below(180)] | None = None
    closed_loop_time: Annotated[Seconds, above(0)] | None = None
    target_ms: Annotated[Number, above(1)] = 1.6
    max_ms: Annotated[Number, above(1)] = 2.0
    min_gain_margin: Annotated[Number, at_least(1)] = 2.0
    min_phase_margin: Annotated[Number, at_least(0), below(180)] = 35.0
    max_op_noise: Annotated[Number, above(0)] | None = None

    def _rules(self) -> Sequence[Rule]:
        return (self._request_is_whole, self._method_has_the_controller)

    def _request_is_whole(self) -> Iterator[Conflict]:
        if self.method == "phase-margin" and None in (self.crossover, self.phase_margin):
            fix = "Add `crossover` in rad/s and `phase_margin` in degrees."
            yield Conflict("this method needs a request", fix, at=("method",))

    def _method_has_the_controller(self) -> Iterator[Conflict]:
        offered = ("pi",) if self.method == "phase-margin" else ("pi", "pid")
        if self.method not in ("auto", "mo-digital") and self.controller not in offered:
            message = f"the method {self.method} has no '{self.controller}' controller"
            yield Conflict(message, f"Use {' or '.join(offered)}.", at=("controller",))

    @classmethod
    def _respelled(cls, data: dict[Any, Any]) -> dict[Any, Any]:
        """Accept the hyphens of the command line's options."""
        respelled = {}
        for key, value in data.items():
            name = str(key).replace("-", "_")
            respelled[name if name in cls.model_fields and name not in data else key] = value
        return respelled

    @classmethod
    def _fix_for_unknown(cls, key: str) -> str:
        name = key.replace("-", "_")
        if name in cls.model_fields:
            return f"It repeats `{name}`: keep one of the two."
        return super()._fix_for_unknown(key)
