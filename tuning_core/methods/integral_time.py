"""The shortest integral time that `auto` and `optimal` may give.

On a resonant process the least error comes with next to no kp. A block holds Kc and Ti, though,
and a Ti of milliseconds is rounded, clamped or refused, which changes ki many times over.
"""

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.model import Model

_LEAST_SCANS = 2  # blocks clamp Ti at one scan; more than two would slow a fast flow for nothing
_LEAST_SHARE = 0.1  # of the process's time: under a third of the optimum for a pure dead time


def shortest_ti(model: Model, ki: float, algorithm: Algorithm) -> float:
    """Two scans, and a tenth of the process's time unless the loop is faster than the process."""
    by_scan = _LEAST_SCANS * algorithm.scan
    if model.integrating or ki * model.gain <= 0:
        return by_scan
    # A lightly damped pair adds next to nothing to the total time, however slowly it swings.
    process_time = max([model.total_time, *(1 / pair.natural_frequency for pair in model.pairs)])
    loop_time = 1 / (model.gain * ki)
    return max(by_scan, _LEAST_SHARE * min(process_time, loop_time))


def with_usable_ti(gains: Gains, model: Model, algorithm: Algorithm) -> Gains:
    """The same ki and kd, with kp raised if Ti would be too short."""
    ti = shortest_ti(model, gains.ki, algorithm)
    if gains.ki and gains.kp / gains.ki < ti:
        return Gains(gains.ki * ti, gains.ki, gains.kd)
    return gains
