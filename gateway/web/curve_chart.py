"""The process gain against the operating point."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gateway.plots import ACCENT, FAINT, GREY, dress, with_unit
from gateway.records import Record
from tuning_core import Identification
from tuning_core.curve import Nonlinearity

_POINTS = 400  # enough for a knee to look like the jump that it is


def curve_figure(table: Sequence[Record], found: Identification, units: tuple[str, str]) -> Figure:
    """A `nonlinear` finding: the curve of one test, or else the gains of several tests."""
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    side = "op" if "op" in table[0] else "pv"
    duties = [row[side] for row in table]
    if found.nonlinearity:
        _draw_curve(axes, found.nonlinearity, found.model.gain, min(duties), max(duties))
    else:
        axes.plot(duties, [row["gain"] for row in table], "o", color=ACCENT, label="measured")
    axes.axhline(0, color=FAINT, zorder=0)  # so that heights are in the ratio of the gains
    pv_unit, op_unit = units
    across = with_unit("OP", op_unit) if side == "op" else with_unit("PV", pv_unit)
    per_second = "/s" if found.model.integrating else ""
    dress(axes, "", across, f"Process gain ({pv_unit}/{op_unit}{per_second})")
    axes.legend(loc="best", fontsize="small", edgecolor=FAINT)
    return figure


def _draw_curve(axes: Axes, shape: Nonlinearity, gain: float, low: float, high: float) -> None:
    whole = np.linspace(low, high, _POINTS)
    seen = np.linspace(*shape.seen, _POINTS)
    curves = [each for each in (shape.curve, *shape.plausible) if each.side == shape.curve.side]
    rivals = gain * np.array([curve.gain(whole) for curve in curves])
    axes.fill_between(whole, rivals.min(axis=0), rivals.max(axis=0), color=FAINT, label="plausible")
    if low < seen[0] or high > seen[-1]:
        axes.plot(whole, gain * shape.curve.gain(whole), "--", color=GREY, label="extrapolated")
    axes.plot(seen, gain * shape.curve.gain(seen), color=ACCENT, linewidth=2.5, label="measured")
