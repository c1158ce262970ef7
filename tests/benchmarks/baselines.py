"""What a textbook would do with the record: a FOPDT fit, and then SIMC or AMIGO."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from tuning_core import Model, Tuning, recommend


def two_point_fit(trend):
    """Smith's rule, from the times at which the smoothed first step passes 28.3 % and 63.2 %."""
    time, pv = trend.time[100:600] - trend.time[100], trend.pv[100:600] - trend.pv[:100].mean()
    gain, period = pv[-100:].mean(), time[1]
    early, late = (time[np.argmax(uniform_filter1d(pv, 5) > x * gain)] for x in (0.283, 0.632))
    lag = max(1.5 * (late - early), period / 2)
    return gain, lag, max(late - lag, 0.0)


def least_squares_fit(trend, start):
    def errors(x):
        gain, lag, delay, offset = x
        up, down = (
            1 - np.exp(-np.maximum(trend.time - trend.time[row] - delay, 0) / lag)
            for row in (100, 600)
        )
        return offset + gain * (up - down) - trend.pv

    period = trend.time[1]
    low, scales = [0, period / 100, 0, -np.inf], [start[0], 10 * period, 10 * period, start[0]]
    return least_squares(errors, [*start, 0], bounds=(low, np.inf), x_scale=scales).x[:3]


def all_gains(trend):
    """Each rule gets half a scan more dead time, as a careful engineer would give it."""
    rough = two_point_fit(trend)
    for fit, (gain, lag, delay) in (
        ("two-point", rough),
        ("least-squares", least_squares_fit(trend, rough)),
    ):
        model = Model(gain, [lag], delay=delay + trend.time[1] / 2)
        for controller in ("pi", "pid"):
            for method in ("simc", "amigo"):
                gains = recommend(model, Tuning(controller=controller, method=method)).gains
                yield f"{controller.upper()} {fit} {method.upper()}", gains.terms
