"""L(jω): block and process in series, and the frequencies at which it is worth looking."""

import math

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.model import Model

POINTS_PER_DECADE = 50
DECADES_PAST_CORNERS = 3
DELAY_PHASE_STEP = 0.15  # radians
# After this much dead-time phase |L| barely changes in a turn, so every phase occurs at every |L|.
ANY_PHASE_BEYOND = 20 * math.pi
_SHARP_RESONANCE = 0.3  # a damping ratio below which a peak gets points of its own

_ROUND_THE_PEAK = np.sinh(np.linspace(-3, 3, 61))  # in damping ratios
_ALONG_THE_SPIRAL = np.arange(np.pi, ANY_PHASE_BEYOND, DELAY_PHASE_STEP)


def magnitude_of(model: Model, frequency: Floats) -> Floats:
    """|P(jω)|, in real numbers, which is twice as quick as by way of `transfer`."""
    square = frequency * frequency
    power = 1 + model.lead**2 * square if model.lead else np.ones(len(square))
    if model.integrating:
        power /= model.growth**2 + square
    for lag in model.lags:
        power /= 1 + lag**2 * square
    for pair in model.pairs:
        scaled = pair.time**2 * square
        power /= (1 - pair.alpha * scaled) ** 2 + scaled
    return np.asarray(abs(model.gain) * np.sqrt(power))


class OpenLoop:
    """The loop transfer function with the exact dead time, half a scan and the filters."""

    def __init__(self, model: Model, gains: Gains, algorithm: Algorithm) -> None:
        self.model = model
        self.algorithm = algorithm
        self.law = algorithm.law(gains)
        self.delay = model.delay + algorithm.delay
        c2, c1, c0, *_ = self.law
        lowest_term = c0 or c1 or c2
        self._law_sign = math.copysign(1.0, lowest_term)
        powers_of_s = [power for power, term in ((-1, c0), (0, c1), (1, c2)) if term]
        self._highest_power = max(powers_of_s, default=-1)
        self.integrators = int(model.integrating and not model.runaway)
        self.integrators -= min(powers_of_s, default=1)
        # L tends to low_gain / s^integrators, but for the half turn of an unstable pole.
        self.low_gain = model.gain * (model.runaway or 1.0) * lowest_term

    @property
    def any_phase_frequency(self) -> float:
        return ANY_PHASE_BEYOND / self.delay if self.delay else math.inf

    def polar(self, frequency: Floats) -> tuple[Floats, Floats]:
        """|L| and its unwrapped phase."""
        return self.magnitude(frequency), self.phase(frequency)

    def magnitude(self, frequency: Floats) -> Floats:
        c2, c1, c0, filter_time, pv_filter = self.law
        block = np.abs(c1 + 1j * (c2 * frequency - c0 / frequency))
        for lag in (filter_time, pv_filter):
            if lag:
                block /= np.sqrt(1 + (lag * frequency) ** 2)
        return np.asarray(block * magnitude_of(self.model, frequency))

    def phase(self, frequency: Floats) -> Floats:
        c2, c1, c0, filter_time, pv_filter = self.law
        sign = self._law_sign
        real = sign * (c0 - c2 * frequency**2) if c2 else sign * c0
        phase = self.model.phase(frequency) + np.arctan2((sign * c1 + 0.0) * frequency, real)
        for lag in (filter_time, pv_filter):
            if lag:
                phase -= np.arctan(lag * frequency)
        start = np.pi / 2
        if self.low_gain < 0:
            start += np.pi
        return np.asarray(phase - self.algorithm.delay * frequency - start)

    def frequencies(self) -> Floats:
        """A grid that follows every corner, every resonance and the dead time's spiral."""
        corners = self._corners()
        low = math.log10(min(corners)) - DECADES_PAST_CORNERS
        high = math.log10(max(corners)) + DECADES_PAST_CORNERS
        parts = [10 ** np.arange(low, high, 1 / POINTS_PER_DECADE)]
        if self.delay:
            parts.append(_ALONG_THE_SPIRAL / self.delay)
        for natural, damping in self.resonances():
            if damping < _SHARP_RESONANCE:
                parts.append(natural * np.exp(damping * _ROUND_THE_PEAK))
        return np.sort(np.concatenate(parts))

    def polynomials(self) -> tuple[Floats, Floats]:
        """Numerator and denominator of L without its dead time, highest power first."""
        model = self.algorithm.with_filter(self.model)
        numerator = model.gain * np.convolve(self.law[:3], [model.lead, 1.0])
        denominator: Floats = np.array([self.law.filter_time, 1.0, 0.0])
        if model.integrating:
            denominator = np.convolve(denominator, [1.0, -model.growth])
        for lag in model.lags:
            denominator = np.convolve(denominator, [lag, 1.0])
        for pair in model.pairs:
            denominator = np.convolve(denominator, [pair.alpha * pair.time**2, pair.time, 1.0])
        return numerator, denominator

    def resonances(self) -> list[tuple[float, float]]:
        found = [(pair.natural_frequency, 0.5 / math.sqrt(pair.alpha)) for pair in self.model.pairs]
        c2, c1, c0, *_ = self.law
        if c0 * c2 > 0:
            found.append((math.sqrt(c0 / c2), max(1e-6, abs(c1) / (2 * math.sqrt(c0 * c2)))))
        return found

    def _corners(self) -> list[float]:
        """Where the slope of |L| changes, and where its two asymptotes cross 1."""
        model = self.model
        c2, c1, c0, filter_time, pv_filter = self.law
        lags = [*model.lags, filter_time, pv_filter]
        lags += [abs(lag) for pair in model.pairs for lag in pair.lags]
        lags = [lag for lag in lags if lag]
        times = [*lags, abs(model.lead), self.delay, model.runaway]
        times += [abs(high / low) for high, low in ((c2, c1), (c1, c0)) if low]
        corners = [1 / time for time in times if time]
        corners += [natural for natural, _ in self.resonances()]
        if self.integrators:
            corners.append(abs(self.low_gain) ** (1 / self.integrators))
        roll_off = len(lags) + model.integrating - bool(model.lead) - self._highest_power
        if roll_off:
            high_gain = model.gain * (model.lead or 1) * (c2 or c1 or c0) / math.prod(lags)
            corners.append(abs(high_gain) ** (1 / roll_off))
        return corners or [1.0]
