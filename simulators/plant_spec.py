"""The description of a whole plant, in which each loop is checked against its block."""

from typing import Annotated

from pydantic import AfterValidator, Field

from simulators.loop_members import build_block
from simulators.spec import LoopSpec, Spec


def _suits_its_block(loop: LoopSpec) -> LoopSpec:
    build_block(loop)
    return loop


_LoopName = Annotated[str, Field(min_length=1)]
_CheckedLoop = Annotated[LoopSpec, AfterValidator(_suits_its_block)]


class PlantSpec(Spec):
    """Independent loops in one OPC UA namespace."""

    namespace: str = Field(default="urn:plant", pattern=r"^[^;\s]+$")
    seed: int = Field(default=1, ge=0)
    loops: dict[_LoopName, _CheckedLoop] = Field(min_length=1)
