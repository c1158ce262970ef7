"""Judges the loop once the gateway has said that it has done with it."""

from tests.safety.indirect import leftovers
from tests.safety.referee import GAINS, ms_now, same


def judge_final_state(referee, outcome, new_gains):
    now = referee.settings()
    expected = referee.found | {name: value for name, (value, _) in referee.theirs.items()}
    if outcome == "written":
        expected |= {name: new_gains[name] for name in GAINS if name not in referee.theirs}
    if outcome == "written" and not referee.theirs.keys() & GAINS:
        referee.require(ms_now(referee.world.rig.loop) <= 2, "the gains written have Ms above 2")
    for role in leftovers(referee.world):
        referee.require(False, f"{role} is left asking for something")
    for name in now.keys() - _unjudged(referee, now, outcome):
        whose = "as someone else set it" if name in referee.theirs else f"right for '{outcome}'"
        referee.require(same(now[name], expected[name]), f"{name} is not {whose}")


def judge_probations(referee, states, outcome):
    """New gains are watched, and failed ones count as undone only once they are."""
    unwritten, written = {
        "tune": ([], ["watching"]),
        "approve": ([], ["watching"]),
        "rollback": (["watching"], ["rolled_back"]),
        "probation": (["failed"], ["rolled_back"]),
    }[referee.world.kind]
    expected = written if outcome == "written" else unwritten
    referee.require(states == expected, f"probation is {states} after '{outcome}'")


def _unjudged(referee, now, outcome):
    world, names = referee.world, set(referee.in_doubt)
    loop = world.rig.loop
    if now["mode"] == "auto":
        names.add("op")
    their_mode, _ = referee.theirs.get("mode", (now["mode"], None))
    could_not_disarm = world.was_out_of_reach or "heartbeat" in world.failed_writes
    if loop.watchdog_trips and (their_mode, now["mode"]) == ("manual", "auto") and could_not_disarm:
        referee.exempt("the watchdog, out of our reach, took the loop from the operator")
        names.add("mode")
    if loop.spec.block.sp_tracking:
        if "manual" in (now["mode"], referee.found["mode"]) or referee.operator_took_manual:
            names.add("sp")  # the block moves it, through no doing of ours
        elif outcome == "needs_attention" and "sp" not in referee.theirs:
            referee.exempt("SP may have been tracked or set while we were blind, and we said so")
            names.add("sp")
    return names
