"""What must hold of the links between a plant's loops."""

from collections.abc import Iterator

from simulators.spec import LoopSpec

_VALVE_KEYS = ("stiction", "rate_limit", "equal_percentage", "split_range")
_START_TOLERANCE = 1e-6  # of the slave's span


def rescale(value: float, source: tuple[float, float], target: tuple[float, float]) -> float:
    """The value that is as far up the target range as this one is up the source range."""
    return target[0] + (value - source[0]) * (target[1] - target[0]) / (source[1] - source[0])


def slaves_below(name: str, loops: dict[str, LoopSpec]) -> list[str]:
    """A loop's slave, that one's slave, and so on. A circle is followed once."""
    chain: list[str] = []
    while (slave := loops[name].slave) is not None and slave in loops and slave not in chain:
        chain.append(slave)
        name = slave
    return chain


def link_problems(loops: dict[str, LoopSpec]) -> Iterator[str]:
    """Each reason why the loops cannot be linked as they ask, with its key."""
    for name, loop in loops.items():
        for other in loop.linked:
            key = f"loops.{name}.{'coupled' if other in loop.coupled else 'slave'}"
            if other == name or other not in loops:
                yield f"{key}: no other loop is named {other}"
            elif loops[other].block.scan != loop.block.scan:
                yield f"{key}: {other} must have the same block.scan"
        if loop.slave in loops and loop.slave != name:
            yield from (f"loops.{name}.slave: {why}" for why in _cascade_problems(name, loops))


def _cascade_problems(name: str, loops: dict[str, LoopSpec]) -> Iterator[str]:
    chain = slaves_below(name, loops)
    master, slave = loops[name], loops[chain[0]]
    if name in chain:
        yield "the cascade runs in a circle"
    if sum(loop.slave == master.slave for loop in loops.values()) > 1:
        yield f"{master.slave} has more than one master"
    if master.vendor or slave.vendor:
        yield "master and slave must be plain blocks"
    elif slave.block.modes.cascade is None:
        yield f"{master.slave} needs block.modes.cascade"
    for key in _VALVE_KEYS:
        if getattr(master.process, key):
            yield f"a master has no valve, so process.{key} belongs to its slave"
    sp = rescale(master.start.op, master.op_range, slave.pv_range)
    if abs(sp - slave.start.sp) > _START_TOLERANCE * (slave.pv_range[1] - slave.pv_range[0]):
        yield f"start.op asks for an SP of {sp:g}, but {master.slave} starts at {slave.start.sp:g}"
