"""From a curve seen in a test to the models and the table for a loop's other duties."""

from dataclasses import replace

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.curve import Nonlinearity, Range
from tuning_core.gate import Process
from tuning_core.messages import Message
from tuning_core.model import Model
from tuning_core.wording import Finding

# An equal-percentage valve stays within this of its middle. A curve that goes further has been
# carried far past its evidence, and no one set of gains would serve both ends anyway.
MOST_GAIN_RATIO = 10.0
_PAST_THE_KNEE = 1e-3  # of the range: a second row, so that interpolation does not blur the jump
_TABLE_ROWS = 11  # the breakpoints that a PLC's characteriser usually takes
# An equal-percentage valve moves PV a fifth more for 5 % up than for 5 % down.
_BEND_OVER_THE_RANGE = 3.0  # times the step's share of it: a rangeability of 20
_BEND_OF_A_KNEE = 0.15  # it may show no more, however large the step


def bend_that_matters(op: Floats, op_span: float) -> float:
    """A test with these OPs has ruled out a curve if its `most_bend` is less."""
    step = float(np.ptp(op)) / 2 / op_span
    return min(_BEND_OVER_THE_RANGE * step, _BEND_OF_A_KNEE)


def models_over(process: Process, gain_range: Range) -> tuple[Model, ...]:
    """The plausible models at the flattest and at the steepest duty."""
    lowest, highest = gain_range
    factors = sorted({max(lowest, 1 / MOST_GAIN_RATIO), highest} - {1.0})
    models = [process.model, *process.plausible]
    return tuple(replace(each, gain=each.gain * factor) for factor in factors for each in models)


def describe_curve(nonlinearity: Nonlinearity, model: Model, over: Range) -> Message:
    """The finding, with the process gain against the operating point.

    In its table, `schedule` is the factor for the controller's gains, and `linear` is what a
    characteriser must turn into that OP, or make of that PV.
    """
    curve = nonlinearity.curve
    low, high = nonlinearity.seen
    points = np.linspace(*over, _TABLE_ROWS)
    if curve.knee is not None:
        points = np.union1d(points, [curve.knee, curve.knee + _PAST_THE_KNEE * np.ptp(points)])
    table = [
        {
            curve.side: at,
            "gain": model.gain * float(curve.gain(at)),
            "schedule": 1 / float(curve.gain(at)),
            "linear": float(curve.straightened(at)),
            "measured": low <= at <= high,
        }
        for at in points.tolist()
    ]
    return Finding.NONLINEAR(
        signal=curve.side.upper(),
        low=low,
        high=high,
        gain_at_low=model.gain * float(curve.gain(low)),
        gain_at_high=model.gain * float(curve.gain(high)),
        knee=curve.knee,
        table=table,
    )
