"""Small, fast units under `Autotuner`, and copies of them as a killed gateway would leave them."""

import asyncio
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import yaml

from gateway import Autotuner
from simulators import MemoryLink
from simulators.memory_link import Reading
from tests.benchmarks.unit_judge import GAIN_MEMBERS, Truth, gains_in, judge
from tests.benchmarks.unit_kinds import Case, Path
from tests.benchmarks.units import config_for
from tests.support.library import now
from tests.support.virtual import inline, run_virtual

START_OP = 50.0
SETTINGS = ("Mode", "SP", "OP", *GAIN_MEMBERS)


def pair(across=(0.7, 0.8), gains=(0.25, 0.25), **keys):
    """Two sluggish loops. `across` are the gains from the other loop's OP to each PV."""
    paths = [
        [Path(1.0, (10.0,), 2.5), Path(across[0], (12.0,), 3.0)],
        [Path(across[1], (11.0,), 3.5), Path(1.2, (8.0,), 3.0)],
    ]
    return Case(paths, [(gain, 10.0, 0.0) for gain in gains], noise=(0.003, 0.003), seed=1, **keys)


def cascade(master_gain=2.0):
    """A slave with no integral, so that tuning it raises its master's process gain fourfold."""
    paths = [[Path(3.0, (8.0,), 2.0), None], [None, Path(2.0, (40.0, 6.0), 10.0)]]
    gains = [(0.12, 0.0, 0.0), (master_gain, 45.0, 0.0)]
    return Case(paths, gains, cascade=True, noise=(0.003, 0.003), seed=1)


class Moment(NamedTuple):
    """All that outlives a gateway: its store, and what the blocks hold."""

    seconds: float
    store: bytes
    settings: dict


class Site:
    """`keys` go to every loop's config, or under a loop's name to that one's."""

    def __init__(self, folder, case, moment=None, **keys):
        folder.mkdir(parents=True, exist_ok=True)
        self.case = case
        self.path = folder / "plant.yaml"
        self.plant = case.plant()
        self.link = _Link(self.plant, self._on_write)
        self.moments = []
        """One just after each write of a gain."""
        self._store = folder / "state" / "autotuner.sqlite3"
        self._earlier = 0.0
        own = {name: keys.pop(name, {}) for name in case.names}
        config = config_for(case, **{"timezone": "UTC"} | keys) | {"state_dir": "state"}
        for name, loop in config["loops"].items():
            loop |= own[name]
        self.path.write_text(yaml.safe_dump(json.loads(json.dumps(config))))
        if moment:
            self._resume(moment)

    def run(self, work):
        """What `work(tuner)` returns. It can be asked once."""

        async def opened():
            options = {"connect": lambda _: self.link, "now": self._now, "in_process": True}
            tuner = Autotuner(self.path, **options)
            tuner.runtime.compute = inline
            async with tuner:
                answer = await work(tuner)
                self.end = self._moment()
                self.history = (await tuner.history())[::-1]
            return answer

        answer = run_virtual(opened())
        self.plant.clock.stop()
        return answer

    def tune(self, loops=None):
        return {each["loop"]: each for each in self.run(lambda tuner: tuner.tune(loops))}

    @property
    def gains(self):
        return gains_in(self.case, self.plant)

    @property
    def ms(self):
        return Truth(self.case).ms(self.gains)

    def judgement(self):
        return judge(self.case, self.plant)

    def written(self, since=0):
        """The loops whose `Gain` was written, in that order."""
        return [write.loop for write in list(self.plant.writes)[since:] if write.member == "Gain"]

    def moves(self, name):
        """How far each write of a test took the loop's OP from where it stood."""
        writes = [x for x in self.plant.writes if (x.loop, x.member) == (name, "OP")]
        return [abs(write.value - START_OP) for write in writes]

    def _now(self):
        return now() + self._earlier

    def _on_write(self, tag):
        if str(tag).endswith(GAIN_MEMBERS):
            self.moments.append(self._moment())

    def _moment(self):
        with closing(sqlite3.connect(self._store)) as database:
            store = database.serialize()
        loops = self.plant.loops
        settings = {name: {x: loop.get(x) for x in SETTINGS} for name, loop in loops.items()}
        return Moment(asyncio.get_running_loop().time() + self._earlier, store, settings)

    def _resume(self, moment):
        self._earlier = moment.seconds
        self._store.parent.mkdir()
        self._store.write_bytes(moment.store)
        for name, settings in moment.settings.items():
            for member, value in settings.items():
                self.plant.loops[name].set(member, value)


class _Link(MemoryLink):
    def __init__(self, plant, on_write):
        super().__init__(plant)
        self._on_write = on_write
        self.unreadable = None
        """A loop whose tags all have bad quality."""

    async def read(self, tags):
        readings = await super().read(tags)
        bad = Reading(None, "BadCommunicationError")
        prefix = f";s={self.unreadable}."
        return [bad if prefix in str(tag) else x for tag, x in zip(tags, readings, strict=True)]

    async def write(self, tag, value):
        await super().write(tag, value)
        self._on_write(tag)


def with_path(case, row, column, **changes):
    """The same unit after one of its paths has changed."""
    paths = [list(each) for each in case.paths]
    paths[row][column] = paths[row][column]._replace(**changes)
    return replace(case, paths=paths)
