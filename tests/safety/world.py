"""All that outlives a gateway process: the plant, the network, the disk and the wall clock."""

import asyncio
import math
from contextlib import suppress

from gateway.config import Config
from simulators.faults import Faults
from tests.safety.referee import GAINS

_EPOCH = 1_800_000_000.0


class World:
    def __init__(self, setup, folder):
        self.rig = setup.rig()
        self.plant = self.rig.plant
        self.kind = setup.kind
        policy = "approve" if setup.kind == "approve" else "auto"
        self.loop = self.rig.config.model_copy(update={"write": policy})
        self.plant.clock.follow_event_loop()
        self.folder = folder
        self.gain_roles = [role for role in GAINS if getattr(self.loop.tags, role)]
        server = {"url": "opc.tcp://127.0.0.1:4840", "security": "none"}  # never contacted
        self.config = Config(state_dir=folder, servers={"plant": server}, loops={"L": self.loop})
        self.referee = None
        self.process = None
        self.story = []
        self.clock_error = 0.0
        self.disk_is_full = False
        self.store_has_failed = False
        self.failed_writes = set()
        """The settings to which a write has failed."""
        self.was_out_of_reach = False
        """The gateway has been dead, or cut off from the tags."""
        self.quiet_from = 0.0
        """When the last write that is under way will have landed."""
        self._link_down_until = 0.0

    def tell(self, text):
        self.story.append(f"{self.plant.time:8.2f}  {text}")

    def wall_clock(self):
        return _EPOCH + self.plant.time + self.clock_error

    def member(self, role):
        return self.plant.tags[getattr(self.loop.tags, role)].member

    def get(self, role):
        return self.rig.loop.get(self.member(role))

    @property
    def link_is_down(self):
        return self.plant.time < self._link_down_until or self.plant.is_down

    def cut_link(self, seconds):
        self.was_out_of_reach = True
        self._link_down_until = max(self._link_down_until, self.plant.time + seconds)

    def is_overwritten(self, tag):
        faults = self.rig.loop.faults
        return self.plant.tags[tag].member in {*faults.reverted, *faults.clamped}

    def deliver(self, sent):
        """Raises `PermissionError` if the PLC refuses it."""
        with self.referee.write_lands(sent):
            self.plant.write(self.plant.tags[sent.tag], sent.value)

    def deliver_later(self, seconds, sent):
        def land():
            with suppress(PermissionError):
                self.deliver(sent)

        self.quiet_from = max(self.quiet_from, self.plant.time + seconds)
        asyncio.get_running_loop().call_later(seconds, land)

    def mend(self):
        """End every fault that would not end by itself."""
        self.disk_is_full = False
        if self._link_down_until == math.inf:
            self._link_down_until = 0.0
        self.plant.run()
        vars(self.rig.loop.faults).update(vars(Faults()))
