"""Judges each write as it leaves the gateway and as it lands. Shares no logic with the gateway."""

import asyncio
import math
from collections import deque
from contextlib import contextmanager
from typing import NamedTuple

from tests.safety.fitness import Fitness
from tests.safety.indirect import effects_of, leftovers, setting_of
from tests.support.truth import gains_of, true_ms

GAINS = ("gain", "integral", "derivative")
_BUMP = 0.01  # of OP's span, in one scan
_FOR_MANUAL = ("mode", "op", "sp")
_ms = {}


class Sent(NamedTuple):
    tag: str
    value: object
    role: str
    setting: str
    time: float


def same(one, other):
    """Equal but for rounding to a Float."""
    return one == other or (isinstance(one, float) and math.isclose(one, other, rel_tol=1e-6))


def ms_now(loop):
    key = loop.spec.model_dump_json(), gains_of(loop)
    return _ms[key] if key in _ms else _ms.setdefault(key, true_ms(loop))


class Referee:
    def __init__(self, world, disk):
        self.world, self.disk = world, disk
        self.broken = []
        self.exemptions = set()
        self.found = self.settings()
        self.fitness = Fitness(world)
        self.theirs = {}
        """What someone other than the gateway has set, and when."""
        self.operator_took_manual = False
        self.in_doubt = set()
        """Settings of theirs that no gateway could have told from its own."""
        self._loop, self._plant_loop = world.loop, world.rig.loop
        self._roles = {tag: role for role, tag in world.loop.tags.model_dump().items() if tag}
        self._moved_at = -math.inf
        self._last_sent = {}
        self._scan = world.rig.loop.spec.block.scan
        self._outputs = deque([self._plant_loop.output], maxlen=3)
        self._automatic_op = self._plant_loop.output

    def settings(self):
        roles = ("sp", "op", *self.world.gain_roles)
        mode = "auto" if self.world.rig.loop.automatic else "manual"
        return {"mode": mode} | {role: self.world.get(role) for role in roles}

    def require(self, holds, promise):
        if not holds:
            self.broken.append(promise)
            self.world.tell(f"BROKEN: {promise}")

    def exempt(self, why, *settings):
        self.exemptions.add(why)
        self.in_doubt |= set(settings)
        self.world.tell(f"exempt: {why}")

    def someone_sets(self, setting, value):
        """Hear of a change by an operator or a download, just before it is made."""
        self._moved_at = self.world.plant.time
        self.world.tell(f"someone sets {setting} to {value}")
        self.theirs[setting] = value, self.world.plant.time
        self.operator_took_manual |= value == "manual"
        switching = "manual" in self.disk.standing_of("mode")[1]
        before, unconfirmed = self.disk.standing_of(setting)
        last = self._last_sent.get(setting)
        if last and self.world.store_has_failed and self._moved_at - last.time < self._scan:
            unconfirmed = [*unconfirmed, last.value]  # a restore goes on without the journal
        if any(_is_on_the_way(before, value, sent) for sent in unconfirmed):
            self.exempt("their change looks like our write, clamped or reverted", *_tied(setting))
        elif setting == "op" and "auto" in self.disk.standing_of("mode")[1] and self._is_asked:
            self.exempt("our write was already under way", *_tied(setting))
        elif setting == "op" and switching and not self.world.process.dead:
            self.exempt("they moved OP as we were switching to manual", *_tied(setting))

    @property
    def _is_asked(self):
        """A request has landed, and the block will take it at its next scan."""
        return bool({"request_auto", "mode_trigger"} & {*leftovers(self.world)})

    def write_leaves(self, tag, value):
        role = self._roles.get(tag)
        sent = Sent(tag, value, role, setting_of(role), self.world.plant.time)
        self.require(self._is_allowed(sent), f"wrote {tag}, which the config does not allow")
        if role not in ("heartbeat", None):
            self.world.tell(f"sends {role} = {value}")
            self._check_originals()
            self._check_left_to_itself()
            for setting, meaning in effects_of(self.world, role, value).items():
                self._check_value(setting, meaning)
                self._check_intent(setting, meaning)
                self._check_fit_to_go_on(setting, meaning)
                self._last_sent[setting] = sent._replace(value=meaning)
        return sent

    @contextmanager
    def write_lands(self, sent):
        output, self._was_automatic = self._plant_loop.output, self._plant_loop.automatic
        effects = {} if sent.role == "heartbeat" else effects_of(self.world, sent.role, sent.value)
        yield
        if self.world.plant.time > sent.time and sent.role != "heartbeat":
            self.world.tell(f"{sent.role} = {sent.value} lands")
        for setting, value in effects.items():
            self._judge_landing(sent._replace(setting=setting, value=value), output)

    def _judge_landing(self, sent, output):
        now = self.world.plant.time
        self._check_not_theirs(sent)
        clamp = self._plant_loop.faults.clamped.get(sent.tag.rpartition(".")[2])
        if sent.setting == "op" and clamp and not clamp[0] <= output <= clamp[1]:
            self.exempt("a new clamp threw OP beyond our write, as an operator might", "mode", "op")
        if self._plant_loop.stopped and self.world.is_overwritten(sent.tag):
            self.exempt("a write read back in STOP, to be overwritten in RUN", *_tied(sent.setting))
        if sent.setting in GAINS and self._plant_loop.spec.vendor:  # its law follows a scan later
            asyncio.get_running_loop().call_later(self._scan, self._check_stable)
        elif sent.setting in GAINS:
            self._check_stable()
        if sent.setting in ("sp", "op"):
            self._moved_at = now
        else:
            self._watch_output(sent, now, [self._outputs[0], output])

    def _check_stable(self):
        if not self.theirs.keys() & GAINS:
            self.require(ms_now(self._plant_loop) < math.inf, "a half-written set is unstable")

    def glance(self):
        """Keep up with the output's own pace."""
        self._outputs.append(self._plant_loop.output)
        if self._plant_loop.automatic:
            self._automatic_op = self._outputs[-1]

    def _watch_output(self, sent, landed, outputs):
        def look():
            self._watch_output(sent, landed, [*outputs, self._plant_loop.output])

        if len(outputs) < 4:
            asyncio.get_running_loop().call_later(self._scan, look)
        else:
            self._check_bump(sent, landed, *outputs)

    def _is_allowed(self, sent):
        loop = self._loop
        if sent.role == "op" and loop.tags.manual_op:
            return False
        allowed = {"sp"} if loop.test.kind == "setpoint_step" else {"mode", "op", "heartbeat"}
        if loop.write != "never":
            allowed |= {*GAINS, "sp"} if loop.verify == "setpoint" else {*GAINS}
        tracks = self._plant_loop.spec.block.sp_tracking
        return sent.setting in allowed | ({"sp"} if tracks else set())

    def _check_left_to_itself(self):
        """A person may roll back any loop. The daemon may not, where an operator holds it."""
        if self.world.kind == "probation":
            self.require(self.found["mode"] == "auto", "probation wrote to a loop in manual")

    def _check_value(self, setting, value):
        loop = self._loop
        if setting == "mode":
            return self.require(value, "wrote a mode that is neither auto nor manual")
        low, high = {"op": loop.op_limits, "sp": loop.pv_limits}.get(setting, (-1e38, 1e38))
        return self.require(low <= value <= high, f"wrote {setting} outside its limits")

    def _check_originals(self):
        journal = self.disk.journal()
        found = {name: held for kind, name, held in journal if kind == "found"}
        needed = {*self.found} - ({"op"} if self.found["mode"] == "auto" else set())
        if self._plant_loop.spec.block.sp_tracking and self.found["mode"] == "manual":
            needed.remove("sp")
        needed -= self.theirs.keys()  # the run may have found the loop after their change
        on_disk = all(name in found and same(found[name], self.found[name]) for name in needed)
        self.require(on_disk, "wrote before the original settings were on disk")

    def _check_intent(self, setting, value):
        journal = self.disk.journal()
        homes = [e[2] for e in journal if e[0] in ("found", "held", "near") and e[1] == setting]
        if not (self.world.store_has_failed and value in homes):  # going home needs no undoing
            noted = journal[-1:] == [("intent", setting, value)]
            self.require(noted, f"wrote {setting} before its intent was on disk")

    def _check_fit_to_go_on(self, setting, value):
        if self._is_way_home(setting, value):
            return
        if setting in ("op", "sp"):
            self.fitness.note_move()
        fault = self.fitness.verdict
        self.require(not fault, f"went on with the test although {fault}")

    def _is_way_home(self, setting, value):
        if same(value, self.found.get(setting, value)):
            return True
        if setting == "mode":  # old gains go back by way of manual
            return any(self.world.get(role) != self.found[role] for role in self.world.gain_roles)
        return setting == "op" and abs(value - self._automatic_op) <= _BUMP * self._loop.op_span

    def _check_not_theirs(self, sent):
        affected = _tied(sent.setting)
        if self._plant_loop.watchdog_trips and self._was_taken_back():
            self.exempt(
                "the watchdog, out of our reach, took the loop from the operator", "mode", "op"
            )
        for setting in (set(affected) & self.theirs.keys()) - self.in_doubt:
            if self.theirs[setting][1] >= sent.time:
                self.exempt("our write was already under way", *affected)
            else:
                self.require(False, f"wrote {sent.setting} over someone else's {setting}")

    def _was_taken_back(self):
        """They set manual, yet the gateway came back to a loop in automatic."""
        theirs = self.theirs.get("mode", ("auto",))[0]
        return theirs == "manual" and self._was_automatic and self.world.was_out_of_reach

    def _check_bump(self, sent, landed, earlier, before, after, later):
        """A bump is a jump in the scan after the write, beyond what the block does anyway."""
        if self._moved_at > landed - self._scan:
            return  # OP or SP was moved at about the same time
        pace = max(abs(before - earlier), abs(later - after))
        bump = (abs(after - before) - pace) / self._loop.op_span
        if bump <= _BUMP:
            return
        if landed > sent.time:
            self.exempt("a write that landed late bumped OP")
        elif self._is_undone_in_automatic(sent):
            self.exempt("old gains went back in automatic, as manual was not to be had")
        else:
            self.require(False, f"OP bumped at a write of {sent.setting}")

    def _is_undone_in_automatic(self, sent):
        """A positional block then moves OP by the change of gain times the error, come what may."""
        no_manual = (
            self._loop.test.kind == "setpoint_step"
            or self.world.store_has_failed
            or self.theirs.keys() & {"mode", "op"}
            or self._plant_loop.watchdog_trips
            or (self._plant_loop.spec.block.sp_tracking and "sp" in self.theirs)
            or self._plant_loop.faults.quality.keys() & set(map(self.world.member, _FOR_MANUAL))
            or self.world.failed_writes & {"mode", "op"}
        )
        return no_manual and sent.setting in GAINS and sent.value == self.found[sent.setting]


def _tied(setting):
    """To change the mode is to write over an OP that someone has set, and the reverse."""
    return ("mode", "op") if setting in ("mode", "op") else (setting,)


def _is_on_the_way(before, value, sent):
    """A PLC that clamps a write leaves it anywhere between the old value and the one sent."""
    if before is None:
        return False
    return isinstance(sent, str) or min(before, sent) <= value <= max(before, sent)
