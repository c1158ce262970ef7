"""What an operator does at the HMI. Each acts on a `World`, and tells its referee."""

from simulators.members import float32
from tests.safety.referee import GAINS


def switch_mode(world):
    loop = world.rig.loop
    mode = "manual" if loop.automatic else "auto"
    world.referee.someone_sets("mode", mode)
    if mode == "manual":
        world.referee.theirs["op"] = float32(loop.output), world.plant.time
    loop.set_mode(mode)


def move_output(world, share=-0.08):
    if world.rig.loop.automatic:
        switch_mode(world)
    world.referee.theirs.setdefault("mode", ("manual", world.plant.time))
    _set(world, "op", world.get("op") + share * world.loop.op_span)


def move_setpoint(world, share=0.07):
    if world.rig.loop.automatic or not world.rig.loop.spec.block.sp_tracking:
        _set(world, "sp", world.get("sp") + share * world.loop.pv_span)


def retune(world, role="gain", factor=0.8):
    _set(world, role, world.get(role) * factor)


ACTIONS = (switch_mode, move_output, move_setpoint, retune)


def download(world, down_for):
    """A restart that brings back the gains of the PLC's project."""
    gains, now = world.rig.loop.spec.gains, world.referee.settings()
    for role in GAINS:
        if now[role] != (value := float32(getattr(gains, role))):
            world.referee.someone_sets(role, value)
    world.was_out_of_reach = True
    world.plant.restart(down_for, reset_gains=True)


def _set(world, setting, value):
    loop = world.rig.loop
    world.referee.someone_sets(setting, float32(value))
    if setting in GAINS and loop.spec.vendor:
        loop.set_gains(*(value if role == setting else world.get(role) for role in GAINS))
    elif setting in GAINS:
        loop.set(world.member(setting), value)
    else:
        {"op": loop.set_op, "sp": loop.set_sp}[setting](value)
