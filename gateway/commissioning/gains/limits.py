"""The limits that a loop's new gains are designed within."""

from dataclasses import replace

from gateway.config import LoopConfig
from tuning_core import Tuning

_DEFAULT_OP_NOISE = 0.01  # of the OP range: about what a valve's positioner ignores


def tuning_for(loop: LoopConfig) -> Tuning:
    tuning = Tuning(**loop.tuning.model_dump())
    return replace(tuning, max_op_noise=tuning.max_op_noise or _DEFAULT_OP_NOISE * loop.op_span)
