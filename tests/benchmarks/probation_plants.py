"""Loops that have just been given new gains: some turn harmful, and some only meet trouble."""

import math
from dataclasses import dataclass, field
from random import Random

import numpy as np
from scipy.optimize import brentq

from tuning_core import Gains, Model

DAY = 86400.0
HARMS = ("split range", "equal percentage", "pH", "more gain", "more dead time")
TROUBLES = ("loads", "drift", "SP moves", "outside cycle", "cycling master", "stiction")


@dataclass
class Write:
    """`process` is the truth and `model` what the test found. `events` are (time, tag, value)."""

    process: dict
    model: Model
    old: Gains
    new: Gains
    scan: float
    poll: float
    period: float
    """Of the cycle that more gain would bring."""
    start: dict = field(default_factory=dict)
    events: list = field(default_factory=list)
    seconds: float = 0.0
    harm_from: float = 0.0


def _sound_write(random, period, may_integrate=True):
    """Skogestad's PI on a model that is a little wrong, after gains 1.5 to 5 times weaker."""
    integrating = may_integrate and random.random() < 0.2
    delay = period / 4.5
    poll = max(1.0, period / 20)
    scan = min(poll, delay / 4)
    lag = delay * math.exp(random.uniform(math.log(0.5), math.log(20)))
    gain = random.uniform(0.5, 3)
    lags = [delay * random.uniform(0.05, 0.4)]
    if integrating:
        gain /= 10 * delay
    else:
        lags.append(lag)
    noise = math.exp(random.uniform(math.log(0.01), math.log(0.3)))
    process = {"gain": gain, "lags": lags, "delay": delay, "integrating": integrating}
    process |= {"noise": noise, "noise_time": random.choice([0, 0, delay / 2])}
    wrong = [random.uniform(0.88, 1.14) for _ in range(2)]
    model = Model(gain * wrong[0], lags, delay=delay * wrong[1], integrating=integrating)
    closed = (model.delay + lags[0] + scan / 2) * random.uniform(1.9, 2.6)
    if integrating:
        new = Gains.from_ideal(1 / (model.gain * closed), 4 * closed)
    else:
        new = Gains.from_ideal(lag / (model.gain * closed), min(lag, 4 * closed))
    weaker = random.uniform(1.5, 5)
    old = Gains(new.kp / weaker, new.ki / weaker ** (1 + integrating))
    return Write(process, model, old, new, scan, poll, period)


def _loop_response(write, gains, frequency, delay):
    """Gain and unwrapped phase of the true linear loop."""
    process, s = write.process, 1j * frequency
    factors = [gains.kp + gains.ki / s, *(1 / (1 + lag * s) for lag in process["lags"])]
    factors += [1 / s] * process["integrating"]
    phase = sum(map(np.angle, factors)) - frequency * (delay + write.scan / 2)
    return process["gain"] * math.prod(map(abs, factors)), phase


def gain_margin(write, gains, delay):
    frequency = np.geomspace(0.01, 100, 4000) / write.period
    gain, phase = _loop_response(write, gains, frequency, delay)
    return 1 / gain[np.flatnonzero(phase > -np.pi).max(initial=0)]


def harmful_write(kind, seed):
    """At the new duty, the new gains are 1.1 to 2.5 times too high, and the old ones stable."""
    random = Random(f"{kind} {seed}")
    period = random.choice([5, 6, 10, 30, 200, 7200]) * random.uniform(0.95, 1.2)
    write = _sound_write(random, period, may_integrate=kind != "pH")
    process, delay = write.process, write.process["delay"]
    excess = random.uniform(1.1, 2.5)
    factor = excess * gain_margin(write, write.new, delay)
    write.harm_from = at = 30 * period
    write.seconds = at + 60 * period
    size = random.choice([-1, 1]) * random.uniform(2, 6)
    if kind == "split range":
        process["split_range"] = {"at": 50, "ratio": factor}
        write.start = {"op": 40}
        write.events = [(at, "Load", -10 - factor * random.uniform(3, 15))]
    elif kind == "equal percentage":
        e_fold = 100 / math.log(50)
        process["equal_percentage"] = 50
        write.start = {"op": (low := random.uniform(12, 25))}
        slope = math.exp((low - 50) / e_fold)
        process["gain"] /= slope
        write.events = [(at, "Load", -e_fold * slope * (factor - 1))]
    elif kind == "pH":  # on a scale of 0 to 100, tested on the shoulder
        scale = random.uniform(1, 3)
        process["titration"] = {"neutral": 50, "scale": scale}
        process["gain"] *= factor
        write.start = {"sp": 50 + scale * math.acosh(factor)}
        write.events = [(at, "SP", 50.0)]
    else:
        write.harm_from = 0.0
        write.events = [(0.0, "Load", size)]
        if kind == "more gain":
            process["gain"] *= factor
        else:
            excess = min(excess, 1.3)  # a loop that is mostly dead time can get no more unstable
            process["delay"] = _delay_for(write, 1 / excess)
            write.seconds *= process["delay"] / delay
    write.old = _stable_beside(write, excess)
    return write


def _delay_for(write, margin):
    def spare(delay):
        return gain_margin(write, write.new, delay) - margin

    return brentq(spare, write.process["delay"], 20 * write.process["delay"])


def _stable_beside(write, excess):
    """The old gains, weakened where that is needed for a gain margin of 1.5 at the new duty."""
    weaker = max(write.new.kp / write.old.kp, 1.5 * excess)
    return Gains(write.new.kp / weaker, write.new.ki / weaker ** (1 + write.model.integrating))


def good_write(kind, seed, periods=(600, 1200, 3600), days=30):
    """Every kind has load steps and a wandering load. Other troubles begin after the write."""
    random = Random(f"{kind} {seed}")
    period = random.choice(periods) * random.uniform(0.95, 1.2)
    write = _sound_write(random, period)
    process = write.process
    write.seconds = seconds = days * DAY
    process["wander"] = {"size": random.uniform(2, 12), "time": min(seconds, 2000 * period)}
    process["wander"]["size"] /= math.sqrt(seconds / process["wander"]["time"])
    write.events = _steps(random, write, "Load", 0, random.uniform(2, 8))
    began = random.uniform(0, seconds / 2)
    outside_period = period * math.exp(random.uniform(math.log(0.5), math.log(20)))
    if kind == "drift":  # the gain moves by half with the load, and the transmitter drifts
        process["equal_percentage"] = random.uniform(2, 8)
        process["drift"] = random.uniform(-5, 5) / seconds
        process["delay"] *= random.uniform(0.8, 1.25)
    elif kind == "SP moves":
        write.events += _steps(random, write, "SP", 50, random.uniform(1, 5))
    elif kind == "outside cycle":
        process["cycle"] = {"amplitude": random.uniform(0.5, 6), "period": outside_period}
    elif kind == "cycling master":
        size = random.uniform(0.5, 5)
        times = np.arange(began, min(seconds, began + 100 * outside_period), write.poll)
        swing = size * np.sin(2 * np.pi * (times - began) / outside_period)
        write.events += [(time, "SP", 50 + each) for time, each in zip(times, swing, strict=True)]
    elif kind == "stiction":
        band = random.uniform(0.5, 6)
        process["stiction"] = {"band": band, "jump": band * random.uniform(0.1, 1)}
    write.events.sort()
    return write


def _steps(random, write, member, middle, spread):
    steps, time = [], 0.0
    while (time := time + random.expovariate(1 / (40 * write.period))) < write.seconds:
        steps.append((time, member, random.gauss(middle, spread)))
    return steps
