"""Loops that move each other, as one model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuning_core.algorithm import Algorithm
from tuning_core.model import Model

Row = tuple[Model | None, ...]
Matrix = tuple[Row, ...]

_STEEPER_DRAWS = 4  # a curve's doubt already dwarfs that of the fit


@dataclass(frozen=True)
class Member:
    """One loop of a unit. A slave names its `master` by index, whose OP of 1 is `sp_per_op`."""

    name: str
    algorithm: Algorithm
    op_span: float = 100.0
    master: int | None = None
    sp_per_op: float = 1.0


@dataclass(frozen=True)
class Unit:
    """`elements[j][k]` is how loop j's PV answers loop k's input with every loop open.

    A loop's input is its OP. A master's is its first slave's PV, so that its element does not
    depend on how that slave is tuned. `plausible` are other matrices that the tests allow.
    """

    members: tuple[Member, ...]
    elements: Matrix
    plausible: Sequence[Matrix] = ()

    @property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    def own(self, loop: int) -> Model:
        model = self.elements[loop][loop]
        assert model is not None
        return model

    def with_steeper(self, loop: int, factor: float) -> "Unit":
        """Also plausible at a duty where this loop's input has `factor` times the effect."""

        def steeper(row: Row) -> Row:
            model = row[loop]
            changed = model and replace(model, gain=factor * model.gain)
            return (*row[:loop], changed, *row[loop + 1 :])

        matrices = [self.elements, *self.plausible[:_STEEPER_DRAWS]]
        more = [tuple(map(steeper, matrix)) for matrix in matrices]
        return replace(self, plausible=(*self.plausible, *more))


def slave_of(members: Sequence[Member], loop: int) -> int | None:
    return next((index for index, each in enumerate(members) if each.master == loop), None)


def chain_of(members: Sequence[Member], loop: int) -> list[int]:
    """The loop, its first slave, that one's, and so on to the loop that has the valve."""
    chain = [loop]
    for _ in members:
        if (slave := slave_of(members, chain[-1])) is not None:
            chain.append(slave)
    return chain


def inputs_of(members: Sequence[Member], loop: int) -> list[int]:
    """What may move this loop's PV: its own input first, and then the other valves."""
    chain = chain_of(members, loop)
    valves = [index for index in range(len(members)) if slave_of(members, index) is None]
    return [loop, *(index for index in valves if index not in chain)]
