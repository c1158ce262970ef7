"""The limits that a loop's new gains are designed within."""

import math
from dataclasses import replace

from gateway.config import LoopConfig
from tuning_core import Algorithm, Gains, Process, Tuning, compute_margins
from tuning_core.surge import USUAL_LOAD

_DEFAULT_OP_NOISE = 0.01  # of the OP range: about what a valve's positioner ignores
_HEADROOM = 1.02  # so that a search, which keeps a little inside, can reach the old gains
_LEAST_ROOM = 1e-6  # of the PV span, for an SP at or past a limit: no gains will pass


def tuning_for(loop: LoopConfig, sp: float | None = None) -> Tuning:
    """Until `sp` is known, it is taken to lie midway between the limits."""
    keys = loop.tuning.model_dump()
    if loop.tuning.goal == "averaging":
        keys["load_step"] = loop.tuning.load_step or USUAL_LOAD * loop.op_span
        keys["max_deviation"] = min(loop.tuning.max_deviation or math.inf, _room(loop, sp))
    tuning = Tuning(**keys)
    return replace(tuning, max_op_noise=tuning.max_op_noise or _DEFAULT_OP_NOISE * loop.op_span)


def _room(loop: LoopConfig, sp: float | None) -> float:
    """A load may come either way, so the nearer limit counts."""
    low, high = loop.pv_limits
    if sp is None:
        return (high - low) / 2
    return max(_LEAST_ROOM * loop.pv_span, min(sp - low, high - sp))


def tuning_beside(
    loop: LoopConfig, process: Process, old: Gains, algorithm: Algorithm, sp: float | None = None
) -> Tuning:
    """The default limits on OP noise and on a cycle give way to what the loop already bears."""
    tuning = tuning_for(loop, sp)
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
