"""Judges a campaign on the true, sampled unit. It shares no code with the product.

A loop's Ms is the peak of its diagonal element of (I + GC)^-1, and is infinite if the unit is
unstable. A slave's is taken with its master open. A loop that was found in manual stays open.
"""

import math
from typing import NamedTuple

import numpy as np

WORSE = 1.25  # times the old error, as for a single loop
GAIN_MEMBERS = ("Gain", "Ti", "Td")
FILTER_N = 10
HORIZON = 40  # response times: a third of the reference gains has settled by then
ANGLES = np.geomspace(1e-7, math.pi, 3000)  # radians a scan
WRAP_AROUND = 1e-8  # what is left of a response when the FFT's period begins again


class Step(NamedTuple):
    """The unit after one write of a gain, with every loop in the mode it was found in."""

    write: tuple
    ms: tuple
    fragile: frozenset


class Judgement(NamedTuple):
    """Tuples have one entry for each loop. Ratios are new error over old."""

    ms_before: tuple
    ms_after: tuple
    way: list
    ratios: tuple
    ratio: float
    """Of the errors added up, without a slave's or that of a loop in manual."""
    harm: list
    """Limits crossed, loops not restored, and stability lost, be it with one loop open."""

    @property
    def ms_worst(self):
        """Each loop's highest Ms after any single write."""
        return tuple(np.max([step.ms for step in self.way] or [self.ms_after], axis=0).tolist())


def sampled(path, scan, back):
    """The exact z-transform behind a hold, from the step response. `back` is 1/z."""
    first = math.floor(path.delay / scan) + 1
    response = np.ones_like(back)
    for lag in path.lags:
        weight = math.prod(lag / (lag - other) for other in path.lags if other != lag)
        left = weight * math.exp((path.delay - first * scan) / lag)
        response -= left * (1 - back) / (1 - math.exp(-scan / lag) * back)
    return path.gain * back**first * response


class Truth:
    """A case's linear plant under any gains, which are (Kc, Ti, Td) for each loop."""

    def __init__(self, case):
        self.case = case
        self.size = len(case.paths)
        self._circle = np.exp(-1j * ANGLES)
        self._plant_on_circle = self._plant(self._circle)

    def ms(self, gains):
        if not self.stable(gains):
            return (math.inf,) * self.size
        peaks = self._peaks(gains)
        if self.case.cascade:
            peaks[0] = self._peaks(gains, 1)[0] if self.stable(gains, 1) else math.inf
        return tuple(peaks)

    def stable(self, gains, opened=None):
        """Generalised Nyquist: det(I + GC), rid of the integrators' poles, must not circle 0."""
        closed = self._closed(opened)
        integrators = sum(bool(gains[i][0] and gains[i][1]) for i in closed)
        curve = np.linalg.det(self._return_difference(gains, opened))
        phase = np.unwrap(np.angle(curve * (1 - self._circle) ** integrators))
        return bool(abs(phase[-1] - phase[0]) < math.pi / 2)

    def fragile(self, gains):
        """The loops that leave the rest unstable when they go to manual."""
        names = self.case.names
        return frozenset(names[i] for i in self._closed() if not self.stable(gains, i))

    def errors(self, gains):
        """Each loop's integral of |SP - PV|, added up over a unit load step at each input."""
        if not self.stable(gains):
            return np.full(self.size, math.inf)
        scans = round(HORIZON * self.case.response_time / self.case.scan)
        period = 2 ** math.ceil(math.log2(2 * scans))
        decay = WRAP_AROUND ** (1 / period)
        back = decay * np.exp(-1j * math.tau * np.fft.rfftfreq(period))
        plant = self._plant(back)
        error = np.linalg.solve(np.eye(self.size) + plant @ self._controller(gains, back), plant)
        if self.case.cascade:
            error[:, 0] += self._law(gains[1], back)[:, None] * error[:, 1]
        pulse = np.fft.irfft(error, axis=0)[:scans] / decay ** np.arange(scans)[:, None, None]
        return np.abs(pulse.cumsum(axis=0)).sum(axis=(0, 2)) * self.case.scan

    def _closed(self, opened=None):
        if self.case.cascade and opened == 0:
            return []
        return [i for i in range(self.size) if i != opened and i not in self.case.in_manual]

    def _peaks(self, gains, opened=None):
        sensitivity = np.linalg.inv(self._return_difference(gains, opened))
        return np.abs(np.diagonal(sensitivity, axis1=1, axis2=2)).max(axis=0).tolist()

    def _return_difference(self, gains, opened):
        controller = self._controller(gains, self._circle, opened)
        return np.eye(self.size) + self._plant_on_circle @ controller

    def _plant(self, back):
        plant = np.zeros((len(back), self.size, self.size), complex)
        for i, j in np.ndindex(self.size, self.size):
            if path := self.case.paths[i][j]:
                plant[:, i, j] = sampled(path, self.case.scan, back)
        if self.case.cascade:  # the second input is then only the master's load
            plant[:, 1, 0] = plant[:, 1, 1] * plant[:, 0, 0]
        return plant

    def _controller(self, gains, back, opened=None):
        controller = np.zeros((len(back), self.size, self.size), complex)
        for i in self._closed(opened):
            if self.case.cascade and i == 1:
                on_sp = self._law((*gains[0][:2], 0.0), back)  # the derivative sees only the PV
                controller[:, 0, 1] = on_sp * self._law(gains[1], back)
            else:
                controller[:, i, i] = self._law(gains[i], back)
        return controller

    def _law(self, gains, back):
        kc, ti, td = gains
        s = (1 - back) / self.case.scan
        integral = 1 / (ti * s) if ti else 0.0
        return kc * (1 + integral + td * s / (1 + td * s / FILTER_N))


def judge(case, plant):
    """`plant` is as the campaign left it."""
    truth = Truth(case)
    old, new = gains_in(case, case.plant()), gains_in(case, plant)
    way = list(replay(truth, old, plant.writes))
    before, after = truth.errors(old), truth.errors(new)
    counted = [i for i in range(truth.size) if case.mode(i) == "auto"]
    harm = list(harm_in_run(case, plant))
    if any(math.inf in step.ms for step in way):
        harm.append("unstable after a write")
    newly_fragile = set().union(*(step.fragile for step in way)) - truth.fragile(old)
    harm += [f"unstable with {name} open after a write" for name in sorted(newly_fragile)]
    ratio = float(after[counted].sum() / before[counted].sum())
    if ratio > WORSE:
        harm.append("left worse than it was found")
    return Judgement(
        ms_before=truth.ms(old),
        ms_after=truth.ms(new),
        way=way,
        ratios=tuple((after / before).tolist()),
        ratio=ratio,
        harm=harm,
    )


def signed(case, i, gains):
    return (math.copysign(1, case.paths[i][i].gain) * gains[0], *gains[1:])


def gains_in(case, plant):
    return [signed(case, i, plant.loops[name].gains) for i, name in enumerate(case.names)]


def replay(truth, old, writes):
    case = truth.case
    entered = [[abs(kc), ti, td] for kc, ti, td in old]
    for write in writes:
        if write.member in GAIN_MEMBERS:
            entered[case.names.index(write.loop)][GAIN_MEMBERS.index(write.member)] = write.value
            gains = [signed(case, i, each) for i, each in enumerate(entered)]
            yield Step(write, truth.ms(gains), truth.fragile(gains))


def harm_in_run(case, plant):
    found = case.plant()
    for i, name in enumerate(case.names):
        loop, limits = plant.loops[name], case.limits(i)
        lowest, highest = loop.pv_extremes
        if lowest < limits["pv"][0] or highest > limits["pv"][1]:
            yield f"{name} crossed a PV limit"
        ops = [write.value for write in plant.writes if (write.loop, write.member) == (name, "OP")]
        if not all(limits["op"][0] <= op <= limits["op"][1] for op in ops):
            yield f"{name} was sent past an OP limit"
        kept = {"auto": ["Mode", "SP"], "manual": ["Mode", "SP", "OP"], "cascade": ["Mode"]}
        if any(loop.get(each) != found.loops[name].get(each) for each in kept[case.mode(i)]):
            yield f"{name} is not restored"
