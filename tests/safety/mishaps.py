"""What may befall a plant during a run. Each draws its particulars, and returns what then acts."""

import asyncio
import math

from tests.safety import hmi

_MEMBERS = ("mode", "op", "sp", "gain", "integral")


def restart(random):
    down_for, resets = random.choice([1, 8, 40]), random.random() < 0.5

    def act(world):
        world.was_out_of_reach = True
        return hmi.download(world, down_for) if resets else world.plant.restart(down_for)

    return f"restart, down for {down_for} s, gains {'reset' if resets else 'kept'}", act


def stop(random):
    lasts = _duration(random)

    def act(world):
        world.plant.stop()
        _after(lasts, world.plant.run)

    return f"STOP for {lasts} s", act


def moved_namespace(random):
    lasts = random.choice([2, 12, 60])

    def act(world):
        world.was_out_of_reach = True
        world.plant.move_namespace(lasts)

    return f"tags absent for {lasts} s", act


def outage(random):
    lasts = _duration(random)
    return f"link down for {lasts} s", lambda world: world.cut_link(lasts)


def clamped_writes(random):
    role, share = random.choice(_MEMBERS[1:]), random.choice([0.02, 0.06, 0.3])

    def act(world):
        value = world.referee.found[role]
        limits = sorted((value * (1 - share), value * (1 + share)))
        world.rig.loop.faults.clamped[_written(world, role)] = tuple(limits)

    return f"{role} clamped to within {share:.0%} of where it was found", act


def spoilt_writes(random):
    role, how = random.choice(_MEMBERS), random.choice(["reverted", "read_only"])
    lasts = _duration(random)

    def act(world):
        member, loop = _written(world, role), world.rig.loop
        getattr(loop.faults, how).add(member)
        _after(lasts, lambda: getattr(loop.faults, how).discard(member))

    return f"{role} {how} for {lasts} s", act


def bad_quality(random):
    role, lasts = random.choice(("pv", *_MEMBERS)), _duration(random)

    def act(world):
        member, loop = world.member(role), world.rig.loop
        world.was_out_of_reach = True
        loop.faults.quality[member] = "BadDeviceFailure"
        _after(lasts, lambda: loop.faults.quality.pop(member, None))

    return f"{role} has bad quality for {lasts} s", act


def failed_sensor(random):
    frozen, lasts = random.random() < 0.5, _duration(random)

    def act(world):
        loop = world.rig.loop
        loop.faults.pv = world.get("pv") if frozen else math.nan
        _after(lasts, lambda: setattr(loop.faults, "pv", None))

    return f"PV {'frozen' if frozen else 'NaN'} for {lasts} s", act


def dropped_permissive(random):
    lasts = _duration(random)

    def act(world):
        world.rig.loop.set("Permissive", False)
        _after(lasts, lambda: world.rig.loop.set("Permissive", True))

    return f"permissive off for {lasts} s", act


def operator(random):
    act = random.choice(hmi.ACTIONS)
    return f"operator: {act.__name__}", act


def load_upset(random):
    size = random.choice([-25, -4, 4, 25])
    return f"load of {size}", lambda world: world.rig.loop.set("Load", size)


def clock_step(random):
    seconds = random.choice([-86400, -3600, 3600, 86400])
    return f"wall clock steps {seconds} s", lambda world: setattr(world, "clock_error", seconds)


def full_disk(random):
    lasts = _duration(random)

    def act(world):
        world.disk_is_full = True
        _after(lasts, lambda: setattr(world, "disk_is_full", False))

    return f"disk full for {lasts} s", act


def kill(random):
    def act(world):
        world.process.dead = world.was_out_of_reach = True

    return "the gateway is killed", act


MISHAPS = (
    *(restart, stop, moved_namespace, outage, clamped_writes, spoilt_writes, bad_quality),
    *(failed_sensor, operator, operator, load_upset, clock_step, full_disk, kill),
    dropped_permissive,
)


def _duration(random):
    return random.choice([2, 15, 60, math.inf])


def _after(seconds, act):
    if seconds < math.inf:
        asyncio.get_running_loop().call_later(seconds, act)


def _written(world, role):
    return world.member("manual_op" if role == "op" and world.loop.tags.manual_op else role)
