"""Units whose loops move one another. Times are in seconds, and gains carry their sign."""

import math
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from simulators import Plant, PlantSpec
from tests.benchmarks.unit_judge import Truth

STEP = 5.0
MINUTE = 60.0
SAMPLES_IN_DEAD_TIME = 2.5
ROOM = 3.0  # from SP to a limit, in the largest response of that PV to any one step
REFERENCE_MS = 1.5
DETUNINGS = 1.04 ** np.arange(60)  # up to ten times
MOST_DRAWS = 2000
MODES = {"auto": 1, "manual": 0, "cascade": 2}


class Path(NamedTuple):
    """gain exp(-delay s) over lags, no two of which are equal."""

    gain: float
    lags: tuple
    delay: float

    @property
    def time(self):
        return sum(self.lags) + self.delay

    def spec(self):
        return {"gain": self.gain, "lags": list(self.lags), "delay": self.delay}


# Rows of (gain, lags, dead time), then Luyben's BLT gains (Kc, Ti). All in minutes.
COLUMNS = {
    "wood_berry": (
        [[(12.8, [16.7], 1), (-18.9, [21], 3)], [(6.6, [10.9], 7), (-19.4, [14.4], 3)]],
        [(0.375, 8.29), (-0.075, 23.6)],
    ),
    "vinante_luyben": (
        [[(-2.2, [7], 1), (1.3, [7], 0.3)], [(-2.8, [9.5], 1.8), (4.3, [9.2], 0.35)]],
        [(-1.07, 7.1), (1.97, 2.58)],
    ),
    "wardle_wood": (
        [[(0.126, [60], 6), (-0.101, [48, 45], 12)], [(0.094, [38], 8), (-0.12, [35], 8)]],
        [(27.4, 41.4), (-13.3, 52.9)],
    ),
}
STARTS = dict.fromkeys([*COLUMNS, "random2", "random3"], ("third", "reference")) | {
    "mispaired": ("third", "reference"),
    "cascade": ("all", "slave", "master_first"),
}
CASCADE_CALLS = {"slave": [["S"]], "master_first": [["M"], ["S"]], "all": [None]}


@dataclass
class Case:
    """`paths[i][j]` leads from input j to PV i. In a cascade, the slave is first."""

    paths: list
    gains: list = field(default_factory=list)
    """Kc, Ti and Td of each loop at the start."""
    in_manual: tuple = ()
    cascade: bool = False
    calls: list = field(default_factory=lambda: [None])
    """The loops that each call of `tune` names."""
    noise: tuple = ()
    """As a share of each loop's own response to its step."""
    faults: dict = field(default_factory=dict)
    """Further keys of the first loop's process. The judge knows nothing of them."""
    kind: str = ""
    seed: int = 0
    start: str = ""

    @property
    def names(self):
        return ["S", "M"] if self.cascade else [f"L{i + 1}" for i in range(len(self.paths))]

    @property
    def scan(self):
        shortest = min(row[i].delay for i, row in enumerate(self.paths))
        return float(max(round(shortest / SAMPLES_IN_DEAD_TIME), 1))

    @property
    def response_time(self):
        return max(path.time for row in self.paths for path in row if path)

    def sample_period(self, i):
        """A master is sampled at its own pace. Neighbours share the pace of the fastest."""
        if self.cascade:
            return self.scan * round(self.paths[i][i].delay / SAMPLES_IN_DEAD_TIME / self.scan)
        return self.scan

    def sp(self, i):
        """The middle of the PV's range, which starts at 0."""
        if self.cascade:
            return (50.0, 100.0)[i]
        return float(math.ceil(ROOM * STEP * max(abs(path.gain) for path in self.paths[i]) / 0.6))

    def limits(self, i):
        return {"pv": [0.4 * self.sp(i), 1.6 * self.sp(i)], "op": [10, 90]}

    def mode(self, i):
        if self.cascade and i == 0:
            return "cascade"
        return "manual" if i in self.in_manual else "auto"

    def block(self, i):
        action = "reverse" if self.paths[i][i].gain > 0 else "direct"
        modes = MODES if self.mode(i) == "cascade" else {"auto": 1, "manual": 0}
        return {"scan": self.scan, "action": action, "modes": modes}

    def plant(self):
        loops = {name: self._loop(i) for i, name in enumerate(self.names)}
        return Plant(PlantSpec.model_validate({"seed": self.seed, "loops": loops}))

    def _loop(self, i):
        own, (kc, ti, td) = self.paths[i][i], self.gains[i]
        loop = {
            "process": own.spec() | {"noise": self.noise[i] * STEP * abs(own.gain)},
            "block": self.block(i),
            "pv_range": [0, 2 * self.sp(i)],
            "gains": {"gain": abs(kc), "integral": ti, "derivative": td},
            "start": {"sp": self.sp(i), "mode": self.mode(i)},
        }
        if i == 0:
            loop["process"] |= self.faults
        if self.cascade:
            return loop | {"slave": (None, "S")[i]}
        others = [j for j in range(len(self.paths)) if j != i]
        return loop | {"coupled": {self.names[j]: self.paths[i][j].spec() for j in others}}


def draw(kind, seed, start="third"):
    """Always the same case. Of a column and of the cascade, a seed draws only the noise."""
    random = np.random.default_rng([seed, zlib.crc32(kind.encode())])
    if kind == "cascade" and start == "third":  # it has one set of gains, and three orders
        start = "all"
    if start not in STARTS[kind]:
        raise ValueError(f"{kind} starts from one of {', '.join(STARTS[kind])}")
    if kind in COLUMNS:
        case = column(*COLUMNS[kind])
    elif kind == "cascade":
        case = cascade(start)
    elif kind == "mispaired":
        case = mispaired(random)
    else:
        case = random_unit(random, int(kind.removeprefix("random")))
    if start == "third":
        case.gains = [(kc / 3, ti, td) for kc, ti, td in case.gains]
    case.noise = tuple((0.002 * 10 ** random.random(len(case.paths))).tolist())
    case.kind, case.seed, case.start = kind, seed, start
    return case


def column(rows, gains):
    paths = [
        [
            Path(gain, tuple(MINUTE * lag for lag in lags), MINUTE * delay)
            for gain, lags, delay in row
        ]
        for row in rows
    ]
    return Case(paths, [(kc, MINUTE * ti, 0.0) for kc, ti in gains])


def cascade(order):
    paths = [[Path(3.0, (80.0,), 10.0), None], [None, Path(2.0, (600.0, 90.0), 120.0)]]
    gains = [(0.12, 0.0, 0.0), (2.4, 650.0, 0.0)]
    return Case(paths, gains, cascade=True, calls=CASCADE_CALLS[order])


def mispaired(random):
    case = Case(with_dynamics(random, [[1.0, 1.6], [1.4, 1.0]]), in_manual=(1,))
    case.gains = [reference_gains(Case([[row[i]]]))[0] for i, row in enumerate(case.paths)]
    case.calls = [case.names]
    return case


def random_unit(random, size):
    for _ in range(MOST_DRAWS):
        shares = random.uniform(0.45, 0.9, (size, size))
        np.fill_diagonal(shares, 1.0)
        own = 1.2 * 1.6 ** random.uniform(-1, 1, (size, 1))
        matrix = own * shares * random.choice([-1, 1], (size, size))
        relative = np.diag(matrix) * np.diag(np.linalg.inv(matrix))
        if relative.min() < 0.5 or relative.max() > 4:
            continue
        case = Case(with_dynamics(random, matrix.tolist()))
        case.gains = reference_gains(case)
        if case.gains:
            return case
    raise RuntimeError("no unit could be drawn")


def with_dynamics(random, matrix):
    """Lags of 1 to 4 min, half of them with a second, and dead times of 10 to 40 s."""

    def path(gain):
        lag, delay = 120 * 2 ** random.uniform(-1, 1), 20 * 2 ** random.uniform(-1, 1)
        lags = (lag, lag * random.uniform(0.1, 0.4))
        return Path(gain, lags[: random.integers(1, 3)], delay)

    return [[path(gain) for gain in row] for row in matrix]


def reference_gains(case):
    """As BLT: Ziegler and Nichols's PI, detuned by one factor until each Ms is low enough."""
    truth = Truth(case)
    tight = [ziegler_nichols(row[i]) for i, row in enumerate(case.paths)]
    for factor in DETUNINGS.tolist():
        gains = [(kc / factor, ti * factor, 0.0) for kc, ti in tight]
        if max(truth.ms(gains)) <= REFERENCE_MS:
            return gains
    return None


def ziegler_nichols(path):
    def phase_left(w):
        return math.pi - w * path.delay - sum(math.atan(w * lag) for lag in path.lags)

    w = brentq(phase_left, 0, math.pi / path.delay)
    ultimate = math.prod(math.hypot(1, w * lag) for lag in path.lags) / path.gain
    return ultimate / 2.2, math.tau / w / 1.2
