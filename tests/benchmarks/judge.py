"""Judges gains on a true plant. It shares no code with tuning_core.

The block is ideal with a Td/10 filter, scans every R/100, and so adds half a scan of delay.
"""

import numpy as np
from scipy import optimize, signal

SCANS_IN_R = 100
TARGET_MS = 1.6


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
    def __init__(self, plant, target_ms=TARGET_MS):
        self.plant, self.target_ms = plant, target_ms
        self.top, self.bottom = polynomials(plant)
        self.delay = plant.delay / plant.scale + 0.5 / SCANS_IN_R
        # Fine enough for the phase to be followed, and as far as the fastest loop could reach.
        step = min(3.0, 0.1 / self.delay)
        slow = np.geomspace(1e-3, 50 * step, 600, endpoint=False)  # 2 % apart, as the next are
        self.s = 1j * np.concatenate([slow, np.arange(50 * step, 1500, step)])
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

    def iae(self, gains):
        """After a unit load step at the input, in units of R, by a damped Fourier series."""
        loop = np.abs(self.response * self.block(gains, self.s))
        pace = 1 / self.s.imag[np.argmax(loop < 1)] + self.delay
        horizon, points = 30 * max(pace, gains[0] / gains[1] / self.plant.scale / 3), 4096
        s = (12 + 2j * np.pi * np.arange(points // 2 + 1)) / horizon
        process = self.process(s)
        # The integral of the error is smooth even where the error jumps, so it inverts well.
        integral = process / (1 + process * self.block(gains, s)) / s**2
        smoothing = np.sinc(np.arange(len(s)) / len(s))
        course = np.fft.irfft(integral * smoothing) * np.exp(12 * np.arange(points) / points)
        course = course[: points // 2] * points / horizon
        return np.abs(np.diff(course)).sum() + abs(1 / gains[1] / self.plant.scale - course[-1])

    def least_iae(self, controller):
        return float(self.iae(self.best_gains(controller)))

    def best_gains(self, controller):
        """With full knowledge of the plant: a grid over Ti and Td, and then a simplex search."""

        def gains_of(shape):
            ti, td = [*np.exp(shape) * self.plant.scale, 0.0][:2]
            kp = self._highest_gain((1, 1 / ti, td))
            return kp, kp / ti, kp * td

        def cost(shape):
            gains = gains_of(shape)
            return np.log(self.iae(gains)) if gains[0] else 1e3

        grid = [[ti] for ti in np.linspace(-4.5, 3.5, 17)]
        if controller == "pid":
            grid = [[ti, ti + ratio] for (ti,) in grid for ratio in (-5, -3.5, -2.4, -1.5, -0.7)]
        options = {"xatol": 0.005, "fatol": 2e-4, "maxfev": 120}
        starts = sorted(grid, key=cost)[:2]
        simplices = [np.vstack([x, x + 0.25 * np.eye(len(x))]) for x in starts]
        found = (
            optimize.minimize(
                cost, x[0], method="Nelder-Mead", options=options | {"initial_simplex": x}
            )
            for x in simplices
        )
        return gains_of(min(found, key=lambda each: each.fun).x)

    def _highest_gain(self, shape):
        """Down from the ultimate gain to the first that has the target's Ms, or 0."""
        loop = self.response * self.block(shape, self.s)
        past_half_turn = np.unwrap(np.angle(1j * loop)) < -np.pi / 2
        last_above = np.flatnonzero(~past_half_turn)
        if not len(last_above):
            return 0.0
        loop = loop[np.abs(loop) > 1e-3 * np.abs(loop[last_above[-1]])]
        too_high = 1 / np.abs(loop[last_above[-1] :]).max()

        def holds(gain):
            return np.abs(1 + gain * loop).min() >= 1 / self.target_ms

        for gain in too_high * 0.8 ** np.arange(1, 45):
            if holds(gain) and not holds(gain / 0.8):
                edge = optimize.bisect(lambda x: holds(x) - 0.5, gain, gain / 0.8, rtol=2e-4)
                ms = self.ms([edge * term for term in shape])
                return edge if ms < 1.01 * self.target_ms else 0.0
        return 0.0
