"""Predicted closed-loop responses to a setpoint step and to a load step.

They come from the exact transfer functions by convolution quadrature: a second-order backward
difference stands in for s, the dead time is a shift, and one FFT gives the whole simulation.
It is as accurate with lags a million times apart as with equal ones.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Complexes, Floats
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.margins import compute_margins
from tuning_core.model import Model
from tuning_core.wording import DesignRefusal

SETTLED = 0.02  # of the step, or of the load's peak
_MOST_POINTS = 2**17
_MOST_POINTS_KEPT = 2**14  # the tables of longer simulations would hold megabytes for good
_WRAP_AROUND = 1e-7  # how much of the response past the horizon folds back into it
_MOST_EXTENSIONS = 20  # each triples the horizon, which covers lags a billion times apart
_DIED_OUT = 0.1 * SETTLED  # of the peak: what still moves then cannot change the settling time


@dataclass(frozen=True, eq=False)
class Response:
    """The changes of PV and OP after a unit step at time 0.

    peak: the largest |PV change|.
    overshoot: how far PV goes past where it ends, as a share of the step or of the load's peak.
    settling_time: after this, PV stays within 2 % (of the same) of where it ends.
    iae: the integral of |SP − PV|; infinite if an offset remains.
    op_travel: all of OP's movement, up and down, added up.
    """

    time: Floats
    pv: Floats
    op: Floats
    peak: float
    overshoot: float
    settling_time: float
    iae: float
    op_travel: float


@dataclass(frozen=True)
class Prediction:
    """`setpoint` is for a step of one PV unit, `load` for one OP unit at the process input."""

    setpoint: Response
    load: Response


def _shifts(points: int) -> tuple[Complexes, Complexes, Complexes, Floats]:
    """What is the same for any step: ln 1/z, 1/z, the backward difference and the window."""
    decay = math.log(_WRAP_AROUND) / points
    log_shift = np.asarray(decay - 2j * np.pi * np.arange(points // 2 + 1) / points, dtype=complex)
    shift = np.exp(log_shift)
    return log_shift, shift, 1.5 - 2 * shift + 0.5 * shift**2, np.exp(-decay * np.arange(points))


_short_shifts = lru_cache(maxsize=8)(_shifts)


class Simulation:
    """Step responses of transfer functions, on `points` equal steps of time."""

    def __init__(self, step: float, points: int) -> None:
        self.step = step
        self.time = step * np.arange(points)
        shifts = _short_shifts if points <= _MOST_POINTS_KEPT else _shifts
        self._log_shift, self._shift, self._difference, self._growth = shifts(points)
        self.s: Complexes = self._difference / step

    def delay(self, seconds: float) -> Complexes:
        whole, fraction = divmod(seconds / self.step, 1.0)
        between = 1 - fraction + fraction * self._shift
        return np.asarray(np.exp(whole * self._log_shift) * between, dtype=complex)

    def step_response(self, transfer: Complexes) -> Floats:
        response: Floats = np.fft.irfft(transfer / self._difference) * self._growth
        return response


def predict(
    model: Model,
    gains: Gains,
    algorithm: Algorithm | None = None,
    disturbance_lag: float | None = None,
) -> Prediction:
    """The loop's responses, without OP limits. Raises `DesignError` if it is unstable.

    With `disturbance_lag`, the load reaches PV through that lag instead of the process's lags.

    >>> round(predict(Model(2, [10], delay=2), Gains(1.25, 0.125)).setpoint.overshoot, 2)
    0.04
    """
    loop = _until_settled(model, gains, algorithm or Algorithm(), disturbance_lag)
    time, (setpoint_pv, load_pv), (setpoint_op, load_op) = loop.time, loop.pvs, loop.ops()
    return Prediction(
        measure(time, np.array([setpoint_pv, setpoint_op]), 1.0, loop.reaches_sp),
        measure(time, np.array([load_pv, load_op]), 0.0, loop.removes_load),
    )


def predict_iae(
    model: Model, gains: Gains, algorithm: Algorithm, disturbance_lag: float | None, of_load: bool
) -> float:
    """One figure of `predict`, for half the work."""
    loop = _until_settled(model, gains, algorithm, disturbance_lag)
    setpoint_pv, load_pv = loop.pvs
    if of_load:
        return _iae(loop.time, load_pv, 0.0, loop.removes_load)
    return _iae(loop.time, setpoint_pv, 1.0, loop.reaches_sp)


def load_path(model: Model, disturbance_lag: float | None) -> Model:
    """What lies between a load and the PV, dead time aside."""
    if disturbance_lag is None or model.integrating:
        return model
    return Model(model.gain, [disturbance_lag])


class _SimulatedLoop:
    """Its signals have one row for the setpoint step, and one for the load step."""

    def __init__(
        self, simulation: Simulation, model: Model, gains: Gains, algorithm: Algorithm, path: Model
    ) -> None:
        self._simulation, self.time, s = simulation, simulation.time, simulation.s
        undelayed = model.transfer(s)
        process = undelayed * simulation.delay(model.delay + algorithm.delay)
        load = undelayed if path is model else path.transfer(s)
        self._feedback = algorithm.law(gains).transfer(s)
        sensitivity = 1 / (1 + process * self._feedback)
        self._sp_to_op = algorithm.setpoint_law(gains).transfer(s) * sensitivity
        self._load_to_pv = load * simulation.delay(model.delay) * sensitivity
        self.pvs = simulation.step_response(np.array([self._sp_to_op * process, self._load_to_pv]))
        self.removes_load = bool(gains.ki)
        self.reaches_sp = self.removes_load or (model.integrating and not model.runaway)

    def ops(self) -> Floats:
        load_to_op = -self._load_to_pv * self._feedback
        return self._simulation.step_response(np.array([self._sp_to_op, load_to_op]))


def _until_settled(
    model: Model, gains: Gains, algorithm: Algorithm, disturbance_lag: float | None
) -> _SimulatedLoop:
    margins = compute_margins(model, gains, algorithm)
    if not margins.stable:
        raise DesignError(DesignRefusal.UNSTABLE_HAS_NO_RESPONSE())
    delay = model.delay + algorithm.delay
    quick = 1 / margins.crossover if margins.crossover > 0 else model.total_time or 1.0
    horizon = 16 * (quick + delay)
    finest = max(min(quick / 60, delay / 30 or math.inf), quick / 500)
    load = load_path(model, disturbance_lag)
    for _ in range(_MOST_EXTENSIONS):
        points = min(2 ** math.ceil(math.log2(horizon / finest)), _MOST_POINTS)
        loop = _SimulatedLoop(Simulation(horizon / points, points), model, gains, algorithm, load)
        if all(map(_has_died_out, loop.pvs)):
            break
        horizon *= 3
    return loop


def measure(time: Floats, signals: Floats, sp: float, reaches_sp: bool) -> Response:
    pv, op = signals
    furthest = float(pv[np.abs(pv).argmax()])
    error = (pv - (sp if reaches_sp else pv[-1])) / (sp or -furthest)
    outside = np.flatnonzero(np.abs(error) > SETTLED)
    past_the_end = error if sp else error[np.abs(pv).argmax() :]
    return Response(
        time,
        pv,
        op,
        peak=abs(furthest),
        overshoot=max(0.0, float(past_the_end.max())),
        settling_time=float(time[outside[-1]]) if len(outside) else 0.0,
        iae=_iae(time, pv, sp, reaches_sp),
        op_travel=float(np.abs(np.diff(op, prepend=0.0)).sum()),
    )


def _iae(time: Floats, pv: Floats, sp: float, reaches_sp: bool) -> float:
    return float(np.trapezoid(np.abs(sp - pv), time)) if reaches_sp else math.inf


def _has_died_out(pv: Floats) -> bool:
    return bool(np.ptp(pv[len(pv) // 2 :]) < _DIED_OUT * np.abs(pv).max())
