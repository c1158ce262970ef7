"""Loops that move each other, as one model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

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
    steepest: Mapping[int, float] = field(default_factory=dict)
    """By loop, how many times its gain rises along a curve."""

    @property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    def own(self, loop: int) -> Model:
        model = self.elements[loop][loop]
        assert model is not None
        return model

    def with_steeper(self, factors: Mapping[int, float]) -> "Unit":
        """Also plausible at duties where these loops' inputs have so many times the effect.

        Each may be there alone, and a high throughput takes them all there at once.
        """
        duties = [{loop: factor} for loop, factor in factors.items()]
        if len(factors) > 1:
            duties.append(dict(factors))
        matrices = [self.elements, *self.plausible[:_STEEPER_DRAWS]]
        more = [_steeper(matrix, duty) for duty in duties for matrix in matrices]
        return replace(self, plausible=(*self.plausible, *more), steepest=dict(factors))


def _steeper(matrix: Matrix, factors: Mapping[int, float]) -> Matrix:
    def scaled(model: Model | None, loop: int) -> Model | None:
        return model and replace(model, gain=factors.get(loop, 1.0) * model.gain)

    return tuple(tuple(scaled(model, loop) for loop, model in enumerate(row)) for row in matrix)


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
