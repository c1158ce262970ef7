"""Exact discretisation of a process whose input is held between scans."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from simulators.spec import ProcessSpec

Array = NDArray[np.float64]


class SampledDynamics(NamedTuple):
    """One scan of a process, as rows that multiply [*state, older input, newer input].

    A dead time that ends inside a scan lets two inputs act in it: the one from
    `delay_scans + 1` scans ago until it ends, then the one from `delay_scans` ago.
    An integrator or an unstable pole is the last state, in PV units.
    """

    state_rows: list[list[float]]
    output_row: list[float]
    delay_scans: int


def discretise(spec: ProcessSpec, scan: float) -> SampledDynamics:
    """Solve the process over one scan, with no approximation of lags or dead time."""
    rates, output = _cascade(spec)
    delay_scans = math.floor(spec.delay / scan + 1e-9)  # 0.3 / 0.1 is just under 3
    remainder = max(spec.delay - delay_scans * scan, 0.0)
    early, late = expm(rates * remainder), expm(rates * (scan - remainder))
    # Rows and columns are [*state, input]. The input is exchanged between the two parts.
    step = np.column_stack([late[:, :-1] @ early[:-1, :], late[:, -1]])
    return SampledDynamics(step[:-1].tolist(), (output @ step).tolist(), delay_scans)


def _cascade(spec: ProcessSpec) -> tuple[Array, Array]:
    """d/dt of [*state, held input] as a matrix, and the row that gives the output.

    Factors are chained, not multiplied out: a polynomial loses its slow roots to rounding.
    """
    size = len(spec.lags) + 2 * len(spec.pairs) + (spec.integrating or bool(spec.runaway)) + 1
    rates = np.zeros((size, size))
    unit = np.eye(size)
    signal = unit[-1]
    state = 0
    for lag in spec.lags:
        rates[state] = (signal - unit[state]) / lag
        signal = unit[state]
        state += 1
    for pair in spec.pairs:
        scaled_slope, level = unit[state], unit[state + 1]  # T dy/dt and y
        rates[state] = (signal - level - scaled_slope) / (pair.alpha * pair.time)
        rates[state + 1] = scaled_slope / pair.time
        signal = level
        state += 2
    signal = spec.gain * signal
    if spec.integrating:
        rates[state] = signal
        signal = unit[state]
    elif spec.runaway:
        rates[state] = (signal + unit[state]) / spec.runaway
        signal = unit[state]
    return rates, signal + spec.lead * (signal @ rates)
