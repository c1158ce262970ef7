"""`auto`: the modulus-optimum design that suits the model, slowed only as far as needed.

A design is slowed by computing it for more dead time than the process has. That lowers the gain
and lengthens the integral time together, as a lag-dominant or integrating process needs.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.gate import Process
from tuning_core.messages import Message
from tuning_core.methods.cancellation import CONSTANTS, cancellation_gains
from tuning_core.methods.design import Design
from tuning_core.methods.digital import mo_digital
from tuning_core.methods.integral_time import with_usable_ti
from tuning_core.methods.modulus_optimum import compensate, tracking_design
from tuning_core.methods.reduction import reduce_model
from tuning_core.methods.search import last_that_holds
from tuning_core.methods.search_gate import SearchGate, with_headroom
from tuning_core.model import Model
from tuning_core.response import predict_iae
from tuning_core.tuning import Tuning
from tuning_core.wording import GOAL_AS_AIM, DesignNote, DesignRefusal

_WORTH_SWITCHING = 0.85  # a later family must bring the IAE down to this to displace an earlier
_INTEGRATOR_AS_LAG = 1e3  # total times: so slow a lag is an integrator at any crossover
_SPEED_UP_WITHOUT_DELAY = 10.0  # closed loop over open: beyond it, lags that no model shows decide
_SLOWING_RANGE = 1e4  # added dead time runs from this part of the total time to this multiple
_MOST_DOUBLINGS = 64  # that range takes 27
_INTEGRATOR_COMPENSATION = 0.25  # of that for loads: removes an offset, with little overshoot
_LEAST_LAG_PARTS = 10  # a lag of a tenth of the total time gives some kp, and costs little margin


@dataclass(frozen=True)
class _Family:
    method: str
    why: Message
    gains_for: Callable[[Model], Gains]
    has_ti: bool = True

    def by_formula(self, model: Model, extra_delay: float) -> Gains:
        return self.gains_for(replace(model, delay=model.delay + extra_delay))

    def runnable(self, model: Model, extra_delay: float, algorithm: Algorithm) -> Gains:
        gains = self.by_formula(model, extra_delay)
        return with_usable_ti(gains, model, algorithm) if self.has_ti else gains


def auto(
    process: Process, tuning: Tuning, algorithm: Algorithm, compensations: Sequence[float] = (1.0,)
) -> Design:
    """`compensations` are the shares of the usual load compensation to try, in that order."""
    model, notes = design_model(process.model, tuning, algorithm)
    limits = with_headroom(tuning, fitted=bool(process.plausible))
    ceiling = (limits.max_ms + tuning.max_ms) / 2
    gate = SearchGate(process, limits, ceiling, algorithm, also=[model] if notes else [])
    unfiltered = replace(algorithm, pv_filter=0.0)  # the formulas find it among the model's lags
    filtered = algorithm.with_filter(process.model)
    families = [x for each in compensations for x in _families(filtered, tuning, unfiltered, each)]
    best = None
    least_error = math.inf
    for family in families:
        if design := _slowed(family, model, gate, algorithm):
            error = _predicted_error(process.model, design.gains, tuning, algorithm)
            if best is None or error < _WORTH_SWITCHING * least_error:
                best = design
                least_error = error
    if best is None:
        notes.append(DesignNote.SLOWING_FAILED())
        best = Design(families[-1].method, families[-1].gains_for(model))
    return replace(best, notes=[*best.notes, *notes])


def _predicted_error(model: Model, gains: Gains, tuning: Tuning, algorithm: Algorithm) -> float:
    of_load = tuning.goal == "disturbance"
    return predict_iae(model, gains, algorithm, tuning.disturbance_lag, of_load)


def design_model(model: Model, tuning: Tuning, algorithm: Algorithm) -> tuple[Model, list[Message]]:
    """The model with the block's lags, and with some delay where the optimum would be infinite."""
    model = replace(algorithm.with_filter(model), delay=model.delay + algorithm.delay)
    if not model.total_time:
        raise DesignError(DesignRefusal.NO_TIME_SCALE())
    zeros = 2 if "d" in tuning.controller else 1
    if model.lead > 0:
        zeros += 1
    if model.delay or model.lead < 0 or model.order > zeros:
        return model, []
    delay = model.total_time / (2 * _SPEED_UP_WITHOUT_DELAY)
    return replace(model, delay=delay), [DesignNote.DEAD_TIME_ASSUMED(delay=delay)]


def _families(
    model: Model, tuning: Tuning, algorithm: Algorithm, compensation: float
) -> Iterator[_Family]:
    """In order of preference. The last passes any reasonable gate once it is slow enough."""
    if tuning.controller not in CONSTANTS:
        continuous = replace(algorithm, scan=0.0)
        why = DesignNote.CHOSE_SUMMED_LAGS(controller=tuning.controller.upper())
        yield _Family(
            "mo-digital", why, lambda m: mo_digital(m, tuning, continuous).gains, has_ti=False
        )
        return
    loads = tuning.goal == "disturbance"
    # The optimum for tracking an integrator has no integral action, which leaves an offset.
    if loads:
        share = compensation
    elif model.integrating:
        share = _INTEGRATOR_COMPENSATION * compensation
    else:
        share = 0.0
    if model.integrating:
        tuning = replace(tuning, disturbance_lag=None)
    for controller in dict.fromkeys([tuning.controller, "pi"]):
        own = replace(tuning, controller=controller, correction="enhanced")
        choice = {"controller": controller.upper(), "aim": GOAL_AS_AIM[tuning.goal]}
        if controller == tuning.controller:
            why_whole = DesignNote.CHOSE_WHOLE_MODEL(**choice)
            why_cancelling = DesignNote.CHOSE_CANCELLATION(**choice)
        else:
            why_whole = DesignNote.CHOSE_WHOLE_MODEL_WITHOUT_DERIVATIVE(**choice)
            why_cancelling = DesignNote.CHOSE_CANCELLATION_WITHOUT_DERIVATIVE(**choice)

        def whole(model: Model, own: Tuning = own) -> Gains:
            model = _self_regulating(model)
            try:
                gains = tracking_design(model, own, algorithm).gains
            except DesignError:
                return Gains()  # fails the gate, so more dead time is tried
            return compensate(gains, model, own, share, algorithm)

        def cancelling(slowed: Model, own: Tuning = own) -> Gains:
            simple = reduce_model(_self_regulating(slowed), 1)
            # A block cannot hold kp = 0, and on a pure dead time some kp is better anyway.
            lag = max(sum(simple.lags), model.total_time / _LEAST_LAG_PARTS)
            load_lag = lag if own.disturbance_lag is None else min(lag, own.disturbance_lag)
            return cancellation_gains(replace(simple, lags=[lag]), own.controller, share * load_lag)

        yield _Family("mo", why_whole, whole)
        yield _Family("mo-cancellation", why_cancelling, cancelling)


def _self_regulating(model: Model) -> Model:
    if not model.integrating:
        return model
    lag = _INTEGRATOR_AS_LAG * model.total_time
    return Model(model.gain * lag, [*model.lags, lag], model.pairs, model.lead, model.delay)


def _longer_delays(model: Model, extra: float) -> Iterator[float]:
    """`extra`, and then twice as much each time, as far as slowing makes any sense."""
    yield extra
    first = 2 * extra or max(model.delay / 8, model.total_time / _SLOWING_RANGE)
    for doublings in range(_MOST_DOUBLINGS):
        longer = first * 2**doublings
        if longer > _SLOWING_RANGE * model.total_time:
            return
        yield longer


def _slowed(family: _Family, model: Model, gate: SearchGate, algorithm: Algorithm) -> Design | None:
    def gains_at(extra: float) -> Gains:
        return family.runnable(model, extra, algorithm)

    def passes(extra: float) -> bool:
        return gate.passes(gains_at(extra))

    too_fast, extra = 0.0, 0.0
    for _ in range(gate.most_rounds):
        for longer in _longer_delays(model, extra):
            if passes(longer):
                extra = longer
                break
            too_fast = longer
        else:
            return None
        if extra:
            extra = last_that_holds(passes, extra, too_fast, steps=6)
        if not gate.adds_failing_model(gains_at(extra)):
            break
    else:
        return None
    notes = [family.why]
    if extra:
        slowed_for = gate.limit_of(gains_at(too_fast))
        notes.append(slowed_for(extra_delay=extra))
    gains = gains_at(extra)
    if gains != family.by_formula(model, extra):
        notes.append(DesignNote.KP_RAISED_FOR_TI(ti=gains.ideal().ti))
    return Design(family.method, gains, notes)
