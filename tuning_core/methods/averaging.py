"""`goal: averaging`: the least gain that keeps PV within its room after the stated load.

Ti follows from kp, as the shortest with which no model rings. So only kp is searched for.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.gate import Process, judge
from tuning_core.methods.auto import auto
from tuning_core.methods.design import Design, require_controller
from tuning_core.methods.search import last_that_holds
from tuning_core.model import Model
from tuning_core.surge import load_step, worst_deviation
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignNote, DesignRefusal

_ROOM_USED = 0.9  # the rest is for noise, and for a level that is off SP when the load comes
_CRITICAL_DAMPING = 4.0  # K kp Ti, on an integrator
_PEAK_OF_INTEGRATOR = 2 / math.e  # times load / kp, when critically damped and without delay
_LEAST_LOOP_GAIN = 0.25  # where PV would stay inside by itself: back at SP in about 15 lags
_MAY_BE_A_RAMP = 8.0  # small times: a test seldom lasts long enough to see such a lag settle
_GROWTH = 1.3  # of kp, from one trial to the next
_MOST_TRIALS = 40  # which reach 36,000 times the first
_BISECTIONS = 5  # which find kp to a percent


def averaging(process: Process, tuning: Tuning, algorithm: Algorithm) -> Design:
    require_controller(tuning, "pi", "pid")
    if process.model.runaway:
        raise DesignError(DesignRefusal.UNSTABLE_CANNOT_AVERAGE())
    if not (process.model.integrating or process.model.total_time):
        raise DesignError(DesignRefusal.NO_TIME_SCALE())
    models = [*process.models, *_as_integrator(process)]
    gains = _calmest(models, tuning, algorithm)
    if gains is None or not judge(process, gains, tuning, algorithm).accepted:
        whole = replace(process, plausible=process.models[1:], elsewhere=())
        tight = auto(whole, tuning.for_loads(), algorithm)
        return replace(tight, notes=[DesignNote.NO_ROOM_TO_AVERAGE(load=load_step(tuning))])
    note = DesignNote.SMOOTHEST_OP(
        load=load_step(tuning),
        deviation=worst_deviation(models, gains, tuning, algorithm),
        limit=tuning.max_deviation,
    )
    return Design("averaging", gains, [note])


def _as_integrator(process: Process) -> list[Model]:
    """These gains act far more slowly than a test, in which a ramp may have passed for a lag."""
    model = process.model
    if model.integrating or not (process.plausible and model.lags):
        return []
    slowest, *others = model.lags
    if slowest < _MAY_BE_A_RAMP * model.small_time:
        return []
    return [replace(model, gain=model.gain / slowest, lags=others, integrating=True)]


def _calmest(models: Sequence[Model], tuning: Tuning, algorithm: Algorithm) -> Gains | None:
    room = _ROOM_USED * tuning.room

    def gains_for(size: float) -> Gains:
        ti = max(_damped_ti(model, size, algorithm) for model in models)
        return Gains.from_ideal(math.copysign(size, models[0].gain), ti)

    def deviation(size: float) -> float:
        return worst_deviation(models, gains_for(size), tuning, algorithm)

    size = _LEAST_LOOP_GAIN / max(abs(model.gain) for model in models)
    if any(model.integrating for model in models):
        size = _PEAK_OF_INTEGRATOR * load_step(tuning) / room
    too_little = size
    for _ in range(_MOST_TRIALS):
        if deviation(size) <= room:
            size = last_that_holds(lambda x: deviation(x) <= room, size, too_little, _BISECTIONS)
            return gains_for(size)
        if deviation(size) == math.inf:
            return None
        too_little = size
        size *= _GROWTH
    return None


def _damped_ti(model: Model, size: float, algorithm: Algorithm) -> float:
    """The Ti that puts the loop's two slow poles together, for a kp of this size."""
    loop_gain = abs(model.gain) * size
    if model.integrating:
        return _CRITICAL_DAMPING / loop_gain
    time = model.total_time + algorithm.delay
    if loop_gain <= 1:  # a shorter Ti would only make OP move sooner
        return time
    return _CRITICAL_DAMPING * time * loop_gain / (1 + loop_gain) ** 2
