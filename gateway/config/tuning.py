"""How gains are computed for a loop, and the margins that they must have."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import create_model

from gateway.config.problems import Conflict
from gateway.config.section import Rule, Section
from gateway.config.values import Number, Seconds, above, at_least, below, one_of
from tuning_core.option import Option
from tuning_core.tuning import OPTIONS, Tuning


def _key_type(option: Option) -> Any:
    """The option as a file spells it, with the config's own messages for a wrong value."""
    if option.choices:
        return Annotated[option.type, one_of(option.type, f"a {option.name}")]
    about = option.about
    kind: Any = Seconds if about.is_duration else Number
    for check, bound in ((above, about.above), (at_least, about.at_least), (below, about.below)):
        if bound is not None:
            kind = Annotated[kind, check(bound)]
    return kind | None if option.default is None else kind


if TYPE_CHECKING:  # a type checker cannot see fields that are made at run time
    _Keys = Tuning
else:
    _Keys = create_model(
        "_Keys", **{each.name: (_key_type(each), each.default) for each in OPTIONS}
    )


class TuningConfig(Section, _Keys):  # type: ignore[misc]  # `Section` is frozen too
    place = "under a loop's `tuning:`"

    def _rules(self) -> Sequence[Rule]:
        return (self._request_is_whole, self._method_has_the_controller)

    def _request_is_whole(self) -> Iterator[Conflict]:
        if self.method == "phase-margin" and None in (self.crossover, self.phase_margin):
            fix = "Add `crossover` in rad/s and `phase_margin` in degrees."
            yield Conflict("this method needs a request", fix, at=("method",))

    def _method_has_the_controller(self) -> Iterator[Conflict]:
        offered = ("pi",) if self.method == "phase-margin" else ("pi", "pid")
        if self.goal == "averaging" and self.controller not in ("pi", "pid"):
            message = f"the goal averaging has no '{self.controller}' controller"
            yield Conflict(message, "Use pi.", at=("controller",))
        elif self.method not in ("auto", "mo-digital") and self.controller not in offered:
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
