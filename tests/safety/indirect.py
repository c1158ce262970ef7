"""What a write means to a block that works with requests, triggers and staged values."""

_REQUESTS = {"request_auto": "auto", "request_manual": "manual", "request_cascade": "cascade"}
_TRIGGERS = (*_REQUESTS, "mode_trigger", "load")
_STAGED = "CtrlParamsBackUp."
_LIVE = "Retain.CtrlParams."


def setting_of(role):
    """The setting on whose behalf a tag is written. A staged set counts as the gain's."""
    if role in (*_REQUESTS, "mode_request", "mode_trigger"):
        return "mode"
    if role and (role == "load" or "staged_" in role):
        return "gain"
    return {"manual_op": "op", "sp_entry": "sp"}.get(role, role)


def effects_of(world, role, value):
    """The settings that the block will change on this write, with their new values."""
    if role in _TRIGGERS and not value:
        return {}
    if role in _REQUESTS:
        return {"mode": _REQUESTS[role]}
    if role == "mode_trigger":
        return {"mode": _mode_named(world, world.get("mode_request"))}
    if role == "load":
        return _staged_changes(world)
    if role == "mode_request" or "staged_" in role:
        return {}
    if role == "sp_entry" and value == world.get("sp"):
        return {}
    return {setting_of(role): _mode_named(world, value) if role == "mode" else value}


def leftovers(world):
    """The tags that would make the block do something that nobody has asked for."""
    tags = world.loop.tags
    found = [role for role in _TRIGGERS if getattr(tags, role) and world.get(role)]
    for request, live in (("mode_request", "mode"), ("sp_entry", "sp")):
        if getattr(tags, request) and world.get(request) != world.get(live):
            found.append(request)
    return found


def _mode_named(world, value):
    modes = world.loop.block.modes
    return {modes.auto: "auto", modes.manual: "manual"}.get(value)


def _staged_changes(world):
    loop = world.rig.loop
    roles = {world.member(role): role for role in world.gain_roles}
    pairs = {name: _LIVE + name[len(_STAGED) :] for name in loop.members if _STAGED in name}
    return {
        roles.get(live, live): loop.get(staged)
        for staged, live in pairs.items()
        if loop.get(staged) != loop.get(live)
    }
