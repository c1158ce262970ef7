"""The limits that a loop's new gains are designed within."""

import math
from dataclasses import replace

from gateway.config import LoopConfig
from tuning_core import Algorithm, Gains, Process, Tuning, compute_margins

_DEFAULT_OP_NOISE = 0.01  # of the OP range: about what a valve's positioner ignores
_NOISE_HEADROOM = 1.02  # so that a search, which keeps a little inside, can reach the old gains


def tuning_for(loop: LoopConfig) -> Tuning:
    tuning = Tuning(**loop.tuning.model_dump())
    return replace(tuning, max_op_noise=tuning.max_op_noise or _DEFAULT_OP_NOISE * loop.op_span)


def tuning_beside(loop: LoopConfig, process: Process, old: Gains, algorithm: Algorithm) -> Tuning:
    """The default limit on OP noise gives way to the noise that the valve already bears."""
    tuning = tuning_for(loop)
    if loop.tuning.max_op_noise or not any(old.terms):
        return tuning
    margins = compute_margins(process.model, old, algorithm)
    borne = _NOISE_HEADROOM * margins.noise_gain * process.noise
    if margins.stable and _DEFAULT_OP_NOISE * loop.op_span < borne < math.inf:
        return replace(tuning, max_op_noise=borne)
    return tuning
