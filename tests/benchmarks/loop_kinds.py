"""Single loops as plants have them. Each kind draws its numbers anew for each seed."""

import math
import zlib
from dataclasses import dataclass, field

import numpy as np

from simulators import Plant, PlantSpec
from tests.support.truth import true_ms

STEP = 5.0
RINGING_MS = 6.0  # about five visible swings after an upset
POOR_SHARE = 1 / 3  # of the seeds, where a kind's old gains may be either sound or poor
VALVE_FAULTS = ("stiction", "backlash")

# Lags, dead time and scan, in seconds.
DYNAMICS = {
    "flow": ([3], 1, 0.1),
    "temperature": ([60, 12], 12, 1.0),
    "level": ([8], 5, 0.5),
    "conveyor": ([5], 40, 0.5),
    "mixer": ([20, 5], 6, 0.5),
    "vessel": ([200], 4, 0.5),
    "column": ([1800], 30, 10.0),
    "reactor": ([6], 4, 0.5),
}


@dataclass
class Case:
    """One loop: its truth, what its user knows, and what a right answer looks like."""

    process: dict
    block: dict
    response_time: float
    """Lags and dead time added up; four times that for an integrator."""
    kc: float = math.nan
    ti: float = math.nan
    poor: bool = False
    """The old gains are a third of SIMC's, or ring."""
    may_leave: bool = False
    causes: tuple = ()
    """Codes of the findings that name what is the matter with this loop."""
    must_report: bool = True
    """Without one of `causes` the run is silent."""
    averaging: bool = False
    test: dict = field(default_factory=lambda: {"kind": "output_step", "step": STEP})
    pv_range: tuple = (0, 100)
    limits: dict = field(default_factory=lambda: {"pv": [20, 80], "op": [10, 90]})
    start: dict = field(default_factory=lambda: {"sp": 50.0, "op": 50.0})
    other_duties: tuple = ()
    """Changes to `start`: another SP, or the OP that another load needs."""
    kind: str = ""
    seed: int = 0

    @property
    def response(self):
        """How far the step moves the PV: for an integrator, within the response time."""
        size = abs(self.process["gain"]) * STEP
        return size * self.response_time if self.process.get("integrating") else size

    def plant(self, gains=None, duty=None, loads=()):
        """The plant, with the one loop L. `gains` are its block's Gain, Ti and Td."""
        gains = gains or (self.kc, self.ti, 0.0)
        loop = {
            "process": self.process | {"loads": [*self.process.get("loads", ()), *loads]},
            "block": self.block,
            "pv_range": self.pv_range,
            "gains": dict(zip(("gain", "integral", "derivative"), gains, strict=True)),
            "start": self.start | (duty or {}),
        }
        return Plant(PlantSpec.model_validate({"seed": self.seed, "loops": {"L": loop}}))


def draw(kind, seed):
    """The case of this kind and seed: always the same one."""
    case = KINDS[kind](np.random.default_rng([seed, zlib.crc32(kind.encode())]))
    case.kind = kind
    case.seed = seed
    return case


def about(random, value, factor=1.4):
    return value * factor ** random.uniform(-1, 1)


def linear(random, *names):
    """A healthy loop with the dynamics of one of these names. It has no gains yet."""
    name = names[random.integers(len(names))]
    lags, delay, scan = DYNAMICS[name]
    sign = 1 if random.random() < 0.5 else -1
    process = {
        "gain": sign * about(random, 1.2, 1.6),
        "lags": [about(random, lag) for lag in lags],
        "delay": about(random, delay),
    }
    response_time = sum(process["lags"]) + process["delay"]
    if name == "level":
        response_time *= 4
        process |= {"gain": process["gain"] / response_time, "integrating": True}
    block = {"scan": scan, "action": "reverse" if sign > 0 else "direct"}
    case = Case(process, block, response_time)
    process["noise"] = case.response * math.exp(random.uniform(math.log(0.002), math.log(0.06)))
    return case


def sound(case, steepest=1.0):
    """SIMC's PI (Skogestad 2003) by the half rule, where the gain is `steepest` times as high."""
    process = case.process
    gain = abs(process["gain"]) * steepest
    lags = sorted([*process["lags"], case.block.get("pv_filter", 0)], reverse=True)
    delay = process["delay"] + case.block["scan"] / 2 - process.get("lead", 0)
    if analyser := process.get("analyser"):
        delay += analyser["delay"] + analyser["period"] / 2
    if process.get("integrating"):
        delay += sum(lags)
        case.kc = 1 / (2 * gain * delay)
        case.ti = 8 * delay
    else:
        lag = lags[0] + lags[1] / 2
        delay += lags[1] / 2 + sum(lags[2:])
        case.kc = lag / (2 * gain * delay)
        case.ti = min(lag, 8 * delay)
    return case


def sluggish(case, steepest=1.0):
    sound(case, steepest)
    case.kc /= 3
    case.poor = True
    return case


def sound_or_sluggish(random, case, steepest=1.0):
    case.may_leave = True
    if random.random() < POOR_SHARE:
        return sluggish(case, steepest)
    sound(case, steepest)
    case.kc *= random.uniform(0.8, 1.1)
    return case


def plain(name):
    return lambda random: sluggish(linear(random, name))


def drum_level(random):
    case = linear(random, "level")
    case.process["lead"] = -about(random, 10)
    case.response_time -= 4 * case.process["lead"]
    return sluggish(case)


def ringing(random):
    """Too much integral action, which is how most loops come to ring."""
    case = sound(linear(random, "flow", "temperature", "level"))
    case.kc *= random.uniform(0.5, 0.8)
    case.poor = True
    loop = case.plant().loops["L"]
    short, long = case.ti / 50, case.ti
    for _ in range(10):
        middle = math.sqrt(short * long)
        if true_ms(loop, (case.kc, middle, 0.0)) > RINGING_MS:
            short = middle
        else:
            long = middle
    case.ti = long
    return case


def by_setpoint(case):
    case.test = {"kind": "setpoint_step", "step": STEP}
    case.process["noise"] *= STEP / case.response
    return case


def setpoint_test(random):
    return by_setpoint(sluggish(linear(random, "flow", "temperature", "level", "conveyor")))


def wandering_load(random, names=("flow", "temperature")):
    return wandering(random, sluggish(linear(random, *names)))


def wandering(random, case):
    case.process["wander"] = {"size": about(random, 0.06, 1.2) * STEP, "time": case.response_time}
    return case


def wandering_level(random):
    return wandering_load(random, ["level"])


def coarse_sensor(random):
    case = sluggish(linear(random, "flow", "temperature", "level"))
    case.process["quantum"] = about(random, 0.15, 1.2) * case.response
    return case


def report_by_exception(random):
    case = sluggish(linear(random, "flow", "temperature", "level"))
    case.process["report_band"] = about(random, 0.09, 1.2) * case.response
    return case


def slow_actuator(random):
    case = sluggish(linear(random, "flow"))
    case.process["rate_limit"] = about(random, 1.0, 1.3)
    return case


def late_op(random):
    case = sluggish(linear(random, "flow", "temperature", "level"))
    case.block["late_op"] = True
    return case


def pv_filter(random):
    case = linear(random, "flow", "temperature", "level")
    case.block["pv_filter"] = about(random, case.process["delay"], 1.3)
    return sluggish(case)


def analyser(random):
    case = linear(random, "column")
    period = 10 * round(about(random, 36, 1.2))
    case.process["analyser"] = {"period": period, "delay": period}
    case.response_time += 1.5 * period
    case.causes = ("sampled_pv",)
    return sluggish(case)


def periodic_load(random):
    case = sound_or_sluggish(random, linear(random, "flow", "temperature"))
    period = random.uniform(2, 4) * sum(case.process["lags"])
    case.process["cycle"] = {"amplitude": about(random, 1.5, 1.2), "period": period}
    case.causes = ("periodic_disturbance",)
    return case


def tight_and_noisy(random):
    case = sound(linear(random, "vessel"))
    op_noise = random.uniform(1.2, 3.0)
    case.process["noise"] = op_noise / case.kc
    case.may_leave = True
    return case


def already_good(random):
    case = sound(linear(random, "flow", "temperature", "level", "conveyor"))
    case.kc *= random.uniform(0.9, 1.2)
    case.may_leave = True
    return case


def ph(random):
    """The step towards neutral halves the excess of reagent, and so doubles the slope."""
    case = linear(random, "mixer")
    scale = 1 / math.log(10)
    steepness = about(random, 100)
    shoulder = (1 if random.random() < 0.5 else -1) * scale * math.acosh(steepness)
    response = about(random, scale / 2, 1.15)
    case.process["noise"] *= response / case.response
    case.process["gain"] = math.copysign(steepness * response / STEP, case.process["gain"])
    case.process["titration"] = {"neutral": 7, "scale": scale}
    case.pv_range = (0, 14)
    case.limits["pv"] = [3, 11]
    case.start["sp"] = 7 + shoulder
    case.other_duties = ({"sp": 7 + shoulder / 2}, {"sp": 7.0})
    case.causes = ("nonlinear",)
    return sound_or_sluggish(random, case)


def split_range(random):
    case = linear(random, "flow", "temperature")
    ratio = about(random, 4, 1.15)
    case.process["gain"] /= 2  # so that the step stays inside the limits on the steep side too
    case.process["noise"] /= 2
    case.process["split_range"] = {"at": 50 + about(random, 2, 1.25), "ratio": ratio}
    case.other_duties = ({"op": 30.0}, {"op": 70.0})
    case.causes = ("nonlinear",)
    return sound_or_sluggish(random, case, steepest=ratio)


def equal_percentage(random, names=("flow", "temperature")):
    case = linear(random, *names)
    rangeability = about(random, 50, 1.2)
    case.process["equal_percentage"] = rangeability
    case.limits["op"] = [15, 85]
    case.other_duties = ({"op": 30.0}, {"op": 66.0}, {"op": 82.0})
    case.causes = ("nonlinear",)
    case.must_report = False
    return sound_or_sluggish(random, case, steepest=rangeability ** ((82 - 50) / 100))


def curved_level(random):
    return equal_percentage(random, ["level"])


def wandering_curve(random):
    return wandering(random, equal_percentage(random))


def slight_stiction(random):
    case = sluggish(linear(random, "flow", "temperature"))
    band = about(random, 0.3, 1.2)
    case.process["stiction"] = {"band": band, "jump": band * random.random()}
    return case


def faulty_valve(random, case, jump_share):
    band = random.uniform(1, 3)
    case.process["stiction"] = {"band": band, "jump": band * jump_share}
    case.causes = VALVE_FAULTS
    case.may_leave = True
    return case


def backlash(random):
    case = sound_or_sluggish(random, linear(random, "flow", "temperature"))
    return faulty_valve(random, case, jump_share=0.0)


def stiction(random):
    case = sound_or_sluggish(random, linear(random, "flow", "temperature"))
    return faulty_valve(random, case, jump_share=random.uniform(0.3, 1))


def stuck_and_cycling(random):
    """The load needs a position that lies between the valve's jumps, so the loop hunts."""
    case = sound(linear(random, "flow", "temperature"))
    faulty_valve(random, case, jump_share=random.uniform(0.6, 1))
    case.process["loads"] = [{"at": 0, "size": case.process["stiction"]["jump"] / 2}]
    return case


def surge_tank(random):
    case = sound(linear(random, "level"))
    case.averaging = True
    return case


def reactor(random, loop_gain, ti):
    case = linear(random, "reactor")
    case.process |= {"runaway": about(random, 100, 1.2), "limits": [0, 100]}
    case.response_time *= 4
    case.kc = about(random, loop_gain, 1.1) / abs(case.process["gain"])
    case.ti = about(random, ti, 1.1)
    case.causes = ("unstable_process",)
    return case


def runaway(random):
    case = reactor(random, loop_gain=4.5, ti=100)
    case.may_leave = True
    return case


def runaway_by_setpoint(random):
    """Too little gain lets an unstable process ring, so these gains are poor."""
    case = by_setpoint(reactor(random, loop_gain=2.2, ti=250))
    case.poor = True
    return case


def by_relay(case):
    case.test = {"kind": "relay", "step": STEP}
    return case


def relay_test(random):
    return by_relay(sluggish(linear(random, "flow", "temperature", "level", "conveyor")))


GROUPS = {
    "plain": {
        "flow": plain("flow"),
        "temperature": plain("temperature"),
        "level": plain("level"),
        "drum_level": drum_level,
        "conveyor": plain("conveyor"),
        "ringing": ringing,
        "setpoint_test": setpoint_test,
    },
    "nonlinear": {
        kind.__name__: kind
        for kind in (ph, split_range, equal_percentage, curved_level, wandering_curve)
    },
    "good": {"tight_and_noisy": tight_and_noisy, "already_good": already_good},
    "hard": {
        kind.__name__: kind
        for kind in (
            *(wandering_load, wandering_level, coarse_sensor, report_by_exception),
            *(slow_actuator, late_op),
            *(pv_filter, analyser, periodic_load, slight_stiction, backlash, stiction),
            *(stuck_and_cycling, surge_tank, runaway, runaway_by_setpoint, relay_test),
        )
    },
}
KINDS = {name: kind for group in GROUPS.values() for name, kind in group.items()}
