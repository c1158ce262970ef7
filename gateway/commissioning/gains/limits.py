"""The limits that a loop's new gains are designed within."""

import math
from dataclasses import replace

from gateway.config import LoopConfig
from tuning_core import Algorithm, Gains, Process, Tuning, compute_margins

_DEFAULT_OP_NOISE = 0.01  # of the OP range: about what a valve's positioner ignores
_HEADROOM = 1.02  # so that a search, which keeps a little inside, can reach the old gains


def tuning_for(loop: LoopConfig) -> Tuning:
    tuning = Tuning(**loop.tuning.model_dump())
    return replace(tuning, max_op_noise=tuning.max_op_noise or _DEFAULT_OP_NOISE * loop.op_span)


def tuning_beside(loop: LoopConfig, process: Process, old: Gains, algorithm: Algorithm) -> Tuning:
    """The default limits on OP noise and on a cycle give way to what the loop already bears."""
    tuning = tuning_for(loop)
    margins = compute_margins(process.model, old, algorithm)
    if not (margins.stable and any(old.terms)):
        return tuning
    noise = _HEADROOM * margins.noise_gain * process.noise
    if not loop.tuning.max_op_noise and _DEFAULT_OP_NOISE * loop.op_span < noise < math.inf:
        tuning = replace(tuning, max_op_noise=noise)
    if process.cycle and tuning.max_cycle_gain == Tuning.max_cycle_gain:
        borne = _HEADROOM * process.cycle.amplification(process.model, old, algorithm)
        tuning = replace(tuning, max_cycle_gain=max(borne, tuning.max_cycle_gain))
    return tuning
