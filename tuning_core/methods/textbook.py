"""`simc`, `amigo` and `lambda`: the rules that engineers know, for comparison and for use."""

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.methods.design import Design, require_controller, require_delay
from tuning_core.methods.reduction import reduce_model, reduction_notes
from tuning_core.model import Model
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignNote, DesignRefusal


def simc(model: Model, tuning: Tuning, _: Algorithm) -> Design:
    """Skogestad (2003). The closed-loop time is the dead time unless it is given."""
    require_controller(tuning, "pi", "pid")
    wanted_lags = 2 if tuning.controller == "pid" else 1
    if model.integrating:
        wanted_lags -= 1  # the integrator stands for the slowest
    simple = reduce_model(model, wanted_lags)
    span = simple.delay + (tuning.closed_loop_time or simple.delay)
    require_delay(span)
    notes, lags = reduction_notes(model, simple), [*simple.lags, 0.0, 0.0]
    if simple.integrating:
        gains = Gains.from_series(1 / span, 4 * span, lags[0])
    elif simple.lags:
        gains = Gains.from_series(lags[0] / span, min(lags[0], 4 * span), lags[1])
    else:
        gains = Gains(ki=1 / span)
    if tuning.controller == "pid" and not gains.kd:
        notes.append(DesignNote.NO_SECOND_LAG())
    return Design("simc", gains.scaled(1 / simple.gain), notes)


def amigo(model: Model, tuning: Tuning, _: Algorithm) -> Design:
    """Hägglund and Åström (2002) for PI, Åström and Hägglund (2004) for PID."""
    require_controller(tuning, "pi", "pid")
    simple = reduce_model(model, 0 if model.integrating else 1)
    lag, delay = sum(simple.lags), simple.delay
    require_delay(delay)
    if simple.integrating and tuning.controller == "pi":
        gains = Gains.from_ideal(0.35 / delay, 13.4 * delay)
    elif simple.integrating:
        gains = Gains.from_ideal(0.45 / delay, 8 * delay, 0.5 * delay)
    elif tuning.controller == "pi":
        kc = 0.15 + (0.35 - delay * lag / (delay + lag) ** 2) * lag / delay
        ti = 0.35 * delay + 13 * delay * lag**2 / (lag**2 + 12 * delay * lag + 7 * delay**2)
        gains = Gains.from_ideal(kc, ti)
    else:
        ti = delay * (0.4 * delay + 0.8 * lag) / (delay + 0.1 * lag)
        td = 0.5 * delay * lag / (0.3 * delay + lag)
        gains = Gains.from_ideal(0.2 + 0.45 * lag / delay, ti, td)
    return Design("amigo", gains.scaled(1 / simple.gain), reduction_notes(model, simple))


def lambda_rule(model: Model, tuning: Tuning, _: Algorithm) -> Design:
    """Lambda tuning. Unless given, λ is the larger of the lag and three dead times."""
    require_controller(tuning, "pi", "pid")
    derivative = tuning.controller == "pid"
    simple = reduce_model(model, int(derivative or not model.integrating))
    lag, delay = sum(simple.lags), simple.delay
    speed = tuning.closed_loop_time or max(lag, 3 * delay)
    if not speed:
        raise DesignError(DesignRefusal.NEEDS_CLOSED_LOOP_TIME())
    if simple.integrating:
        ti = 2 * speed + delay
        gains = Gains.from_series(ti / (speed + delay) ** 2, ti, lag)
    elif derivative:
        gains = Gains(lag + delay / 2, 1, lag * delay / 2).scaled(1 / (speed + delay / 2))
    else:
        gains = Gains(lag, 1).scaled(1 / (speed + delay))
    notes = [*reduction_notes(model, simple), DesignNote.CLOSED_LOOP_TIME(time=speed)]
    return Design("lambda", gains.scaled(1 / simple.gain), notes)
