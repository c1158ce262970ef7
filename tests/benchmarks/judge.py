"""Judges gains on a true plant. It shares no code with tuning_core.

The block is ideal with a Td/10 filter, scans every R/100, and so adds half a scan of delay.
"""

import numpy as np
from scipy import signal

SCANS_IN_R = 100


def polynomials(plant):
    """Numerator and denominator, with time in units of R."""
    unit = plant.scale
    top = np.array([plant.lead / unit, 1.0]) * plant.gain * (unit if plant.integrating else 1)
    bottom = np.array([1.0, 0.0] if plant.integrating else [1.0])
    for lag in filter(None, plant.lags):
        bottom = np.convolve(bottom, [lag / unit, 1])
    if plant.pair:
        time, alpha = plant.pair[0] / unit, plant.pair[1]
        bottom = np.convolve(bottom, [alpha * time**2, time, 1])
    return np.trim_zeros(top, "f"), bottom


def step_response(plant, times):
    """Exact, at even `times` in units of R."""
    since = times - plant.delay / plant.scale
    late = since > 0
    a, b, c, _ = signal.tf2ss(*polynomials(plant))
    first = signal.cont2discrete((a, b, c, 0), since[late][0])[1][:, 0]
    response = np.zeros(len(times))
    even = since[late] - since[late][0]
    response[late] = signal.lsim((a, b, c, 0), np.ones(len(even)), even, X0=first)[1]
    return response


class Judge:
    def __init__(self, plant):
        self.plant = plant
        self.top, self.bottom = polynomials(plant)
        self.delay = plant.delay / plant.scale + 0.5 / SCANS_IN_R
        self.s = 1j * np.concatenate([np.geomspace(1e-3, 10, 500), np.linspace(10.1, 1500, 15_000)])
        self.response = self.process(self.s)

    def process(self, s):
        return np.polyval(self.top, s) / np.polyval(self.bottom, s) * np.exp(-self.delay * s)

    def block(self, gains, s):
        kp, ki, kd = gains[0], gains[1] * self.plant.scale, gains[2] / self.plant.scale
        return kp + ki / s + kd * s / (1 + kd / kp / 10 * s)

    def ms(self, gains):
        """Infinite if unstable. A stable 1 + L turns a quarter for each integrator, and no more."""
        difference = 1 + self.response * self.block(gains, self.s)
        integrators = 1 + self.plant.integrating
        phase = np.unwrap(np.angle(difference * self.s**integrators))
        stable = abs(phase[0]) < 1.5 and abs(phase[-1] - integrators * np.pi / 2) < np.pi / 2
        return 1 / np.abs(difference).min() if stable else np.inf
