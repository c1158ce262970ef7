"""The 133 plants of Åström and Hägglund (Journal of Process Control 14, 2004), as plain data."""

from typing import NamedTuple


class Plant(NamedTuple):
    name: str
    lags: tuple = ()
    delay: float = 0.0
    gain: float = 1.0
    pair: tuple = ()  # T and alpha of the factor alpha T² s² + T s + 1
    lead: float = 0.0
    integrating: bool = False

    @property
    def scale(self):
        """R: lags, dead time and |zero| added up."""
        return sum(self.lags) + self.delay + abs(self.lead) + sum(self.pair[:1])

    def keys(self):
        """In the words that both a simulated process and a model use."""
        return {
            "gain": self.gain,
            "lags": [lag for lag in self.lags if lag],
            "pairs": [{"time": self.pair[0], "alpha": self.pair[1]}] if self.pair else [],
            "lead": self.lead,
            "delay": self.delay,
            "integrating": self.integrating,
        }


_LAGS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.5, 2, 4, 6, 8, 10, 20, 50, 100, 200, 500]
_DELAYS = [0.01, 0.02, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1]
_TENTHS = [tenth / 10 for tenth in range(1, 12)]

PLANTS = [
    *(Plant(f"P1 T={t}", (t,), 1) for t in [*_LAGS, 1000]),
    *(Plant(f"P2 T={t}", (t, t), 1) for t in [0.01, *_LAGS]),
    *(Plant(f"P3 T={t}", (1, t, t)) for t in [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 2, 5, 10]),
    *(Plant(f"P4 n={n}", (1,) * n) for n in range(3, 9)),
    *(Plant(f"P5 a={a}", (1, a, a**2, a**3)) for a in _TENTHS[:9]),
    *(Plant(f"P6 L={d}", (1 - d,), d, integrating=True) for d in _DELAYS),
    *(Plant(f"P7 T={t} L={d}", (t, 1 - d), d, gain=t) for t in [1, 2, 5, 10] for d in _DELAYS),
    *(Plant(f"P8 a={a}", (1, 1, 1), lead=-a) for a in _TENTHS),
    *(Plant(f"P9 T={t}", (1,), pair=(1.4 * t, 1 / 1.96)) for t in _TENTHS[:10]),
]
SELF_REGULATING = [plant for plant in PLANTS if not plant.integrating]
