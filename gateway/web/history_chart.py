"""A loop's models and gains over its runs, as a figure."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gateway.plots import ACCENT, FAINT, GREY, INK, dress
from gateway.records import Record
from gateway.store.packing import unpack_model
from gateway.web.history import step_tests


def history_figure(runs: Sequence[Record], units: tuple[str, str]) -> Figure:
    """`runs` are newest first. One whose numbers are in other units than the newest is left out."""
    tests = step_tests(runs)
    labels, integrating = tests[0]["units"], tests[0]["model"]["integrating"]
    tests = [run for run in tests[::-1] if run["model"]["integrating"] == integrating]
    sure = [run for run in runs[::-1] if run["outcome"] != "needs_attention"]
    with_gains = [run for run in sure if run["before"] and run["units"] == labels]

    gain_unit = "/".join(units)
    if integrating:
        gain_unit += "/s"

    figure = Figure(figsize=(12, 4.2), layout="constrained")
    (gain, total_time), (proportional, integral) = figure.subplots(2, 2, sharex=True)
    for axes, key, title in (
        (gain, "gain", f"Process gain ({gain_unit})"),
        (total_time, "total_time", "Total time (s)"),
    ):
        _draw_model(axes, tests, key)
        dress(axes, title, "", "")
    for axes, role in ((proportional, "gain"), (integral, "integral")):
        _draw_gains(axes, with_gains, role)
        dress(axes, "{name} ({unit})".format(**labels[role]), "", "")
    for axes in (gain, proportional):
        axes.legend(loc="best", fontsize="small", edgecolor=FAINT)
    ticks = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    dates = ConciseDateFormatter(ticks)  # type: ignore[no-untyped-call]
    gain.xaxis.set(major_locator=ticks, major_formatter=dates)
    return figure


def _times(runs: Sequence[Record]) -> NDArray[np.datetime64]:
    """On the gateway's wall clock, as in the tables."""
    local = (datetime.fromisoformat(run["started"]).astimezone() for run in runs)
    return np.array([each.replace(tzinfo=None) for each in local], dtype="datetime64[s]")


def _draw_model(axes: Axes, tests: Sequence[Record], key: str) -> None:
    values = [getattr(unpack_model(run["model"]), key) for run in tests]
    low, high = np.array([run["fit"]["intervals"][key] for run in tests], dtype=float).T
    axes.plot(_times(tests), values, "o", color=INK, markersize=4)
    axes.vlines(_times(tests), low, high, color=GREY, label="95 % interval")


def _draw_gains(axes: Axes, runs: Sequence[Record], role: str) -> None:
    held = [run["after" if run["outcome"] == "written" else "before"][role] for run in runs]
    axes.step(_times(runs), held, ".-", where="post", color=INK, linewidth=1, label="in the PLC")
    if proposed := [run for run in runs if run["outcome"] == "proposed"]:
        values = [run["after"][role] for run in proposed]
        axes.plot(_times(proposed), values, "o", color=ACCENT, fillstyle="none", label="proposed")
