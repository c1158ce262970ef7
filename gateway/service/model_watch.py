"""A loop's latest model, refitted from the setpoint moves that operators make anyway."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gateway.commissioning.result import SUCCESSES
from gateway.config import LoopConfig
from gateway.records import Record
from gateway.service.history import Points
from gateway.store import Store
from gateway.store.runs import StoredRun
from tuning_core import Process, Trend, identify
from tuning_core.diagnose.drift import model_drift, uncertainty

DRIFTED = 0.25

_MOST_UNCERTAINTY = 0.25
_LEAST_EXPLAINED = 0.8
_LEAST_MOVE = 0.002  # of the PV span
_MOVE_IN_NOISES = 8
_RESPONSE_TIMES = 8  # how long a move is watched, in the model's total time
_FEWEST_POINTS = 60
_RESPONSES_A_WINDOW = 6  # assumed while there is no model, so that a move fits well in the window


class ModelWatch:
    """Drift counts from the last run's model or, where there is none, from the first refit."""

    def __init__(self) -> None:
        self.latest: Process | None = None
        self.fitted_at: float | None = None
        self.drift: float | None = None
        self.reference: Process | None = None
        self.findings: Sequence[Record] = ()
        self._run: str | None = None
        self._tried_until = -math.inf

    def follow(self, runs: Sequence[StoredRun], store: Store) -> None:
        """Take up the model of a test that is new."""
        run = next((run for run in runs if run.kind == "tune" and run.outcome in SUCCESSES), None)
        if run is None or run.id == self._run:
            return
        found, _ = store.runs.details(run.id)
        self._run = run.id
        self.findings = run.record.get("findings", ())
        if found:
            self.latest = self.reference = Process(found.model, found.plausible, found.noise)
            self.fitted_at, self.drift = run.ended, None

    def take_move(self, stretches: Sequence[Points], loop: LoopConfig) -> Points | None:
        """The points round a setpoint move that has played out. Each move is given once."""
        window = loop.health.window
        response = window / _RESPONSES_A_WINDOW
        if self.latest:
            response = _RESPONSE_TIMES * self.latest.model.total_time
        for stretch in stretches:
            if len(stretch) < _FEWEST_POINTS:
                continue
            wait = min(max(response, _FEWEST_POINTS * stretch.spacing), window / 2)
            noise = float(np.median(np.abs(np.diff(stretch.pv))))
            least = max(_LEAST_MOVE * loop.pv_span, _MOVE_IN_NOISES * noise)
            moves = stretch.time[1:][np.abs(np.diff(stretch.sp)) > least]
            moves = moves[(moves > self._tried_until) & (moves + wait <= stretch.time[-1])]
            if len(moves):
                self._tried_until = moves[-1]
                start, end = moves[0] - wait / 2, moves[-1] + 2 * wait
                return stretch[(stretch.time > start) & (stretch.time < end)]
        return None

    def offer(self, found: Process, crossover: float, fitted_at: float) -> None:
        """Keep a refit, if it is sure enough of the response near `crossover`."""
        if not crossover > 0 or math.isinf(crossover):  # the gains give none
            crossover = 1 / found.model.total_time
        if uncertainty(found, crossover) <= _MOST_UNCERTAINTY:
            self.drift = model_drift(self.reference, found, crossover) if self.reference else None
            self.reference = self.reference or found
            self.latest, self.fitted_at = found, fitted_at


def refit(points: Points, scan: float) -> Process | None:
    """Runs in a worker. Raises `IdentificationError`; None if the model explains too little."""
    found = identify(Trend(points.time - points.time[0], points.op, points.pv, points.sp))
    if found.explained < _LEAST_EXPLAINED:
        return None
    # The fit holds OP from one point to the next, but the block moved it in between.
    unseen = max(0.0, points.spacing - scan) / 2
    best, *others = (
        replace(model, delay=model.delay + unseen) for model in (found.model, *found.plausible)
    )
    return Process(best, (*others, found.model), found.noise)
