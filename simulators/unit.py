"""Loops that act on one another, and so are scanned in step."""

from simulators.block import PidBlock
from simulators.links import rescale, slaves_below
from simulators.loop import Loop
from simulators.process import Process
from simulators.spec import ProcessSpec


class UnitLoop(Loop):
    """A loop with cross paths or in a cascade. An access to it runs the scans of its whole unit."""

    def join(self, unit: dict[str, "UnitLoop"]) -> None:
        """Link up with the unit's loops, which come with each slave ahead of its master."""
        self._unit = list(unit.values())
        self._slave = None if self.spec.slave is None else unit[self.spec.slave]
        self._paths = []
        for name, path in self.spec.coupled.items():
            source, spec = unit[name], ProcessSpec(**path.model_dump())
            self._paths.append((source, Process(spec, self._period, source._rest_input, 0.0)))
        self._from_paths = 0.0
        self._take_input()

    def _run_scans(self, count: int) -> None:
        for _ in range(count):
            for loop in self._unit:
                loop._follow_paths()
                loop._move_process()
            for loop in reversed(self._unit):
                loop._scan()
                loop._take_input()
                loop._lead_slave()

    def _follow_paths(self) -> None:
        total = sum(path.step(source._input) for source, path in self._paths)
        self._process.shift(total - self._from_paths)
        self._from_paths = total

    def _take_input(self) -> None:
        """A master's process answers what its slave does, and not what the slave is asked for."""
        if slave := self._slave:
            delivered = rescale(slave._true_pv, slave.spec.pv_range, self.spec.op_range)
            self._input += delivered - self._flow

    def _lead_slave(self) -> None:
        slave, block = self._slave, self._block
        if slave is None or self._stopped:
            return
        assert isinstance(block, PidBlock)
        if slave._block.mode == "cascade":
            slave._block.request_sp(rescale(block.output, self.spec.op_range, slave.spec.pv_range))
        elif self.spec.tracks_slave:
            block.track(rescale(slave._block.sp, slave.spec.pv_range, self.spec.op_range))


def connect(loops: dict[str, UnitLoop]) -> None:
    """Make one unit of the linked loops of each scan. A link joins only loops of the same scan."""
    specs = {name: loop.spec for name, loop in loops.items()}
    units: dict[float, dict[str, UnitLoop]] = {}
    for name in sorted(loops, key=lambda name: len(slaves_below(name, specs))):
        units.setdefault(specs[name].block.scan, {})[name] = loops[name]
    for unit in units.values():
        for loop in unit.values():
            loop.join(unit)
