"""Watches how well each loop controls, without touching the plant."""

import asyncio

import numpy as np

from gateway.runtime.runtime import Runtime
from gateway.service import monitor as polling
from gateway.service.health_report import HealthReport
from gateway.service.history import History
from gateway.service.monitor import Monitor
from tuning_core.arrays import Floats

__all__ = ["Health", "HealthReport"]


class Health:
    def __init__(self, runtime: Runtime) -> None:
        self.reports: dict[str, HealthReport] = {}
        self._runtime = runtime
        self._histories: dict[str, History] = {}

    def record(self, monitor: Monitor) -> None:
        now = asyncio.get_running_loop().time()
        for name, state in monitor.states.items():
            if name not in self._histories:
                self._histories[name] = History(monitor.blocks[name].loop, polling.POLL_PERIOD, now)
            self._histories[name].add(now, state)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(5 * polling.POLL_PERIOD)
            now, wall = asyncio.get_running_loop().time(), self._runtime.store.now()
            self.reports = {
                name: HealthReport(wall, automatic_share=float(points.automatic.mean()))
                for name, history in self._histories.items()
                if (points := history.points(now))
            }

    def recent(self, loop: str, since: float | None = None) -> tuple[Floats, ...]:
        if loop not in self._histories:
            return (np.empty(0),) * 4
        now = asyncio.get_running_loop().time()
        points = self._histories[loop].points(now)
        wall = points.time - now + self._runtime.store.now()
        return tuple(x[wall > (since or 0)] for x in (wall, points.pv, points.sp, points.op))
