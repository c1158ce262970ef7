"""What the moves of OP have done to PV, and will still do, where a model can tell."""

import math

import numpy as np

from gateway.commissioning.monitoring.pv_tracker import PvTracker
from gateway.commissioning.monitoring.recorder import Recorder
from tuning_core import Model
from tuning_core.arrays import Floats
from tuning_core.identification.free_run import HeldInput

_MODEL_ERROR = 1.25  # times the way that the model has PV still to go
_UNTIL_SETTLED = 4.0  # total times
_POINTS = 100


class Outlook:
    """A straight line overrates a response that is levelling off, most of all in a long dead time.

    It knows nothing unless the run itself has seen PV level off.
    """

    def __init__(self, pv: PvTracker, recorder: Recorder) -> None:
        self._pv = pv
        self._recorder = recorder
        self._model: Model | None = None

    def learn(self, model: Model, now: float) -> None:
        """A lag that is longer than the test so far may be a ramp."""
        has_settled = now - self._recorder.first_written_at > model.total_time
        self._model = model if has_settled and not model.integrating else None

    def furthest(self, side: float) -> float:
        """How far to this side PV would go if OP stayed as it is. Infinite if nobody can tell.

        What the model does not explain, such as a load, is carried on for a dead time.
        """
        pv, model = self._pv, self._model
        if model is None:
            return math.copysign(math.inf, side)
        past = pv.times
        future = past[-1] + np.linspace(0, _UNTIL_SETTLED * model.total_time, _POINTS)
        so_far, to_come = np.split(self._response(model, np.append(past, future)), [len(past)])
        # The level is a median of three, and so is a sample old.
        explained = np.append(so_far[0], so_far[:-1])
        by_op = float(np.max(side * (to_come - explained[-1])))
        by_load = max(side * rate for rate in pv.unexplained_rates(explained)) * pv.dead_time
        return pv.level + side * (_MODEL_ERROR * max(0.0, by_op) + max(0.0, by_load))

    def explained(self) -> float:
        """How far OP has taken PV by now. 0 if nobody can tell."""
        if self._model is None:
            return 0.0
        return float(self._response(self._model, self._pv.times)[-1])

    def _response(self, model: Model, time: Floats) -> Floats:
        trend = self._recorder.trend()
        at_rest = trend.op[trend.time <= self._recorder.first_written_at].mean()
        return HeldInput(trend.time, trend.op - at_rest, time).simulate(model)
