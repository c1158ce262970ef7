"""Promise 7 from the plant's side: when a test has to end, going by what the plant has served."""

import math

GRACE = 7.0  # seconds: `test.max_gap` or the running tag's patience, and a few samples
_MOVES_WHILE_FROZEN = 5  # the first move, its growth, and the three that show a PV to be frozen


class Fitness:
    def __init__(self, world):
        self.verdict = None
        """Why the test must be over, once the gateway has been shown enough."""
        self._world, self._loop = world, world.rig.loop
        self._since = {}
        self._frozen_moves = 0

    def overdue(self):
        """A fault that a reading taken now shows, and that has outlasted its grace."""
        now, faults = self._world.plant.time, self._faults()
        self._since = {fault: self._since.get(fault, now) for fault in faults}
        return next((f for f, grace in faults.items() if now - self._since[f] >= grace), None)

    def note_served(self, fault):
        """A rollback is no test, and is wanted most where the loop is in a bad way."""
        if self._world.kind not in ("rollback", "probation"):
            self.verdict = self.verdict or fault

    def note_move(self):
        pv = self._loop.faults.pv
        self._frozen_moves = self._frozen_moves + 1 if pv is not None and math.isfinite(pv) else 0
        if self._frozen_moves > _MOVES_WHILE_FROZEN:
            self.note_served("PV was frozen")

    def _faults(self):
        loop, config = self._loop, self._world.loop
        pv, (low, high) = self._world.get("pv"), config.pv_limits
        shown = {
            "a tag was bad": (loop.faults.quality, GRACE),
            "PV was NaN": (math.isnan(pv), GRACE),
            "PV was past a limit": (pv < low or pv > high, GRACE),
            "the program had stopped": (config.tags.running and loop.stopped, GRACE),
            "the permissive was off": (config.tags.permissive and not loop.get("Permissive"), 0.0),
        }
        return {fault: grace for fault, (is_so, grace) in shown.items() if is_so}
