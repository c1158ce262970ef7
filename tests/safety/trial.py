"""One run with faults in it, the recoveries that follow, and the verdict on all of them."""

import asyncio
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from gateway.runtime import decisions
from gateway.runtime.recovery import interrupted_runs, recover
from gateway.runtime.runtime import Runtime
from gateway.service.probation.messages import Fault
from gateway.store import Store, StoreError
from tests.safety.disk import FILE, Disk
from tests.safety.final_state import judge_final_state, judge_probations
from tests.safety.memo import remembering
from tests.safety.process import Crashed, Process
from tests.safety.referee import Referee
from tests.safety.setups import Setup
from tests.safety.world import World
from tests.support.virtual import run_virtual

_WHO = "tester"
_FAULT = Fault.NEW_GAINS_CYCLE(amplitude=5.0, period=9.0, op_swing=20.0)
_MEMORY = Path("/dev/shm")


@dataclass
class Trial:
    """`events` are (seconds into the run, function of the world). `downtime` follows the run."""

    setup: Setup
    in_run: dict = field(default_factory=dict)
    in_recovery: dict = field(default_factory=dict)
    events: list = field(default_factory=list)
    downtime: float = 2.0
    title: str = ""
    fits: dict | None = None
    """Those of the undisturbed run, where this one is not to make its own."""

    def play(self):
        """Fills in the verdict: `broken`, `exemptions`, the `outcome` on record at the very end,
        the one that the run itself `reported`, its `duration`, the `story` and the `lives`.
        """
        self.lives = []
        stored, gains = _beginning(self.setup)
        with _folder() as folder:
            (Path(folder) / FILE).write_bytes(stored)
            run_virtual(self._play(Path(folder), gains))
        return self

    def account(self):
        return "\n".join([self.title, *self.story])

    async def _play(self, folder, gains):
        self.world = world = World(self.setup, folder)
        world.rig.loop.set_gains(*gains)
        if world.rig.loop.spec.vendor:
            await asyncio.sleep(2 * world.rig.loop.spec.block.scan)  # for the block to load them
        with closing(Disk(folder)) as disk:
            world.referee = referee = Referee(world, disk)
            self.broken, self.exemptions = referee.broken, referee.exemptions
            self.story, self.outcome = world.story, None
            await self._run_and_recover(referee, disk)

    async def _run_and_recover(self, referee, disk):
        world, clock = self.world, asyncio.get_running_loop()
        began = clock.time()
        timers = [clock.call_later(at, act, world) for at, act in self.events]
        result = await self._live(self._run, self.in_run)
        self.duration = clock.time() - began
        self.reported = result and result.outcome
        if not (result and result.restored):
            await asyncio.sleep(self.downtime)
            result = await self._live(self._recover, self.in_recovery)
        for timer in timers:
            timer.cancel()
        await self._calm_down()
        if result and result.restored:  # it said so, and that must hold with no further help
            self._judge(referee, disk, result.outcome)
        elif result:
            referee.require(result.outcome == "needs_attention", "an unrestored loop went untold")
        if (run := disk.run()) and not run["restored"]:
            await self._live(self._recover, {})
            await self._calm_down()
            run = disk.run()
            referee.require(run["restored"], "a recovery without faults did not restore the loop")
        self._judge(referee, disk, run["outcome"] if run else "refused")
        judge_probations(referee, disk.probations(), self.outcome)

    def _judge(self, referee, disk, outcome):
        self.outcome, run = outcome, disk.run()
        judge_final_state(referee, outcome, run and run["record"]["after"])

    async def _calm_down(self):
        world = self.world
        world.mend()
        while world.link_is_down or not world.plant.has_tags:  # noqa: ASYNC110 - no event tells
            await asyncio.sleep(1)
        watchdog = world.rig.loop.spec.watchdog or 0
        await asyncio.sleep(max(0, world.quiet_from - world.plant.time) + watchdog + 1)

    async def _live(self, work, faults):
        """The result that one process reports, or None if it died or had nothing to report."""
        world = self.world
        world.process = process = Process(world, faults, self.fits)
        self.lives.append(process)
        world.tell(f"a gateway starts to {work.__name__[1:]}")
        self._result = None
        with process.store:
            process.task = task = asyncio.ensure_future(work(process.runtime))
            await asyncio.wait([task], timeout=4 * world.loop.test.timeout + 300)
            world.referee.require(task.done(), "the run did not end")
            process.dead |= not task.done()
            with suppress(Crashed, asyncio.CancelledError, StoreError):
                await task
        result = None if process.dead else self._result
        world.tell(f"{result.outcome}: {' '.join(result.reasons)}" if result else "it is gone")
        return result

    async def _run(self, runtime):
        if self.setup.kind == "tune":
            run = runtime.new_run("L", _WHO)
        elif self.setup.kind == "probation":
            run = decisions.probation_rollback(runtime, "L", _FAULT)
        else:
            decide = decisions.approval if self.setup.kind == "approve" else decisions.rollback
            run = decide(runtime, "L", _WHO)
        self._result = run.result
        await runtime.execute(run)

    async def _recover(self, runtime):
        for stored in interrupted_runs(runtime.store):
            self._result = await recover(runtime, stored)


@cache
def _beginning(setup):
    """The store's file and the block's gains. An approval or a rollback needs an earlier run."""

    async def prepare(folder):
        world = World(setup, folder)
        with Store(folder, world.wall_clock) as store:
            store.runs.open()
            if setup.kind != "tune":
                runtime = Runtime(world.config, store, lambda _: world.rig.link, remembering)
                await runtime.execute(run := runtime.new_run("L", _WHO))
                if setup.kind != "approve" and run.result.outcome == "proposed":
                    await runtime.execute(run := decisions.approval(runtime, "L", _WHO))
                if setup.kind == "probation":
                    store.probations.fail([run.result.run], _FAULT)
        gains = [world.get(role) for role in world.gain_roles]
        return store.database.path.read_bytes(), gains

    with _folder() as folder:
        return run_virtual(prepare(Path(folder)))


def _folder():
    return tempfile.TemporaryDirectory(dir=_MEMORY if _MEMORY.is_dir() else None)
