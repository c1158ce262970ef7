"""A loop's PID block: which tags it has and what their numbers mean."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from gateway.config.addresses import NodeId, node_identity
from gateway.config.problems import Conflict, shown
from gateway.config.section import Rule, Section
from gateway.config.values import ModeValue, Number, Seconds, at_least, one_of

Form = Literal["ideal", "series", "parallel"]
Proportional = Literal["gain", "band"]
Basis = Literal["engineering", "percent_of_span"]
Integral = Literal["time", "rate"]
TimeUnit = Literal["ms", "s", "min"]
Action = Literal["reverse", "direct", "signed"]


def _never_guessed(literal: object) -> Any:
    options = ", ".join(get_args(literal))
    return Field(description=f"A wrong guess is dangerous, so add one of: {options}.")


class TagsConfig(Section):
    place = "under a loop's `tags:`"

    pv: NodeId
    sp: NodeId
    op: NodeId
    mode: NodeId
    gain: NodeId
    integral: NodeId
    derivative: NodeId | None = None
    manual_op: NodeId | None = None
    permissive: NodeId | None = None
    running: NodeId | None = None
    heartbeat: NodeId | None = None

    def _rules(self) -> Sequence[Rule]:
        return (self._one_role_for_each_tag,)

    def _one_role_for_each_tag(self) -> Iterator[Conflict]:
        roles: dict[object, str] = {}
        for role in TagsConfig.model_fields:
            if node_id := getattr(self, role, None):
                first = roles.setdefault(node_identity(node_id), role)
                if first != role and (first, role) != ("op", "manual_op"):
                    message = f"{shown(node_id)} is also this loop's {first} tag"
                    yield Conflict(message, "Give each role its own tag.", at=(role,))


class ModesConfig(Section):
    place = "under `block.modes:`"

    auto: ModeValue = Field(description="Add the value that the mode tag has in automatic.")
    manual: ModeValue = Field(description="Add the value that the mode tag has in manual.")

    def _rules(self) -> Sequence[Rule]:
        return (self._modes_differ,)

    def _modes_differ(self) -> Iterator[Conflict]:
        if self.auto == self.manual:
            message = f"auto and manual are both {shown(self.manual)}"
            yield Conflict(message, "Give the mode tag's value in each mode.", at=("manual",))


class BlockConfig(Section):
    place = "under a loop's `block:`"

    form: Annotated[Form, one_of(Form, "a form")] = _never_guessed(Form)
    proportional: Annotated[Proportional, one_of(Proportional, "a kind of proportional term")] = (
        _never_guessed(Proportional)
    )
    basis: Annotated[Basis, one_of(Basis, "a basis")] = _never_guessed(Basis)
    integral: Annotated[Integral, one_of(Integral, "a kind of integral term")] = _never_guessed(
        Integral
    )
    time_unit: Annotated[TimeUnit, one_of(TimeUnit, "a time unit")] = _never_guessed(TimeUnit)
    action: Annotated[Action, one_of(Action, "an action")] = _never_guessed(Action)
    modes: ModesConfig = Field(description="Add the mode tag's values, as in {auto: 1, manual: 0}.")
    scan: Seconds = Field(description="Add how often the block runs, as in `scan: 100ms`.")
    filter_n: Annotated[Number, at_least(0)] = 10.0
