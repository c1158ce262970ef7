"""What a kind of test must offer. `kinds` lists those that there are."""

from typing import Protocol

from gateway.plc.block import LoopState
from tuning_core import Model


class Experiment(Protocol):
    """One kind of test, on one loop."""

    def require_suitable(self, state: LoopState) -> None:
        """Raise `Refused` if a loop that is found like this cannot be tested in this way."""

    async def run(self) -> None:
        """Test the loop. Leaves it as it was found, and the test in the sampler's trend."""

    async def provoke_block(self, model: Model, seconds: float) -> None:
        """Give the block, in automatic, an error to work on for so long. Then take it away."""

    def largest_setpoint_move(self, op_per_sp: float) -> float:
        """What `test.step` allows SP, in a loop where a move of 1 moves OP by `op_per_sp`."""
