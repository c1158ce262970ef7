"""Trends recorded from the simulated plant, as a historian would."""

import numpy as np

from tuning_core import Trend


def record(plant, seconds, period, moves=()):
    """Of the loop L from now on. `moves` are (time, member, value)."""
    loop, start, rows = plant.loops["L"], plant.time, []
    due = sorted(moves, key=lambda move: move[0])
    for time in np.arange(0, seconds, period).tolist():
        plant.advance_to(start + time + 1e-6)
        while due and due[0][0] <= time:
            loop.set(*due.pop(0)[1:])
        rows.append((time, loop.get("OP"), loop.get("PV"), loop.get("SP")))
    return Trend(*np.array(rows).T)
