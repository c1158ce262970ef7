"""The OP of a block without integral action.

Such a block keeps for good whatever a trial of new gains has wound into its integral. Putting its
old gains back is then not enough to put the loop back.
"""

from gateway.commissioning.undo.events import Event
from gateway.commissioning.undo.state import UndoState
from gateway.plc.block import GAIN_ROLES, Block, LoopState
from gateway.plc.conventions import BlockGains

_WOUND_UP = 0.02  # of OP's span: less is within what the test's own transfers shift it by


def note_bias(block: Block, undo: UndoState, state: LoopState) -> None:
    if state.automatic and not block.convention.to_gains(state.gains).ki:
        undo.add(Event("bias", "op", state.op - _proportional_term(block, state.gains, state)))


def unwound_op(block: Block, undo: UndoState, state: LoopState) -> float | None:
    """What the block as it was found would put out now, if a failed trial has left OP far off."""
    is_ours = "integral" in undo.written and not undo.external.keys() & GAIN_ROLES
    if undo.bias is None or undo.kept or not is_ours:
        return None
    old = BlockGains(*(float(undo.original[role]) for role in GAIN_ROLES))
    low, high = block.loop.op_limits
    op = min(max(undo.bias + _proportional_term(block, old, state), low), high)
    return op if abs(op - state.op) > _WOUND_UP * block.loop.op_span else None


def _proportional_term(block: Block, numbers: BlockGains, state: LoopState) -> float:
    weight = block.convention.algorithm.setpoint_weight
    return block.convention.to_gains(numbers).kp * (weight * state.sp - state.pv)
