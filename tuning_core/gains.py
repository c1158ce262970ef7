"""The one controller form, and the two others that people quote."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from tuning_core.errors import DesignError
from tuning_core.wording import DesignRefusal


class TimeForm(NamedTuple):
    """Gains as a controller gain and two times in seconds. No integral action is `ti` = inf."""

    kc: float
    ti: float
    td: float


@dataclass(frozen=True)
class Gains:
    """`OP = (kp + ki/s + kd s)(SP − PV)`, in seconds and engineering units.

    All three carry the sign of the process gain.

    >>> Gains(kp=1.25, ki=0.125).ideal()
    TimeForm(kc=1.25, ti=10.0, td=0.0)
    """

    kp: float = 0.0
    ki: float = 0.0
    kd: float = 0.0

    @classmethod
    def from_ideal(cls, kc: float, ti: float = math.inf, td: float = 0.0) -> Self:
        """From `kc (1 + 1/(ti s) + td s)`."""
        return cls(kc, kc / ti + 0.0, kc * td + 0.0)  # adding 0.0 turns -0.0 into 0.0

    @classmethod
    def from_series(cls, kc: float, ti: float = math.inf, td: float = 0.0) -> Self:
        """From `kc (1 + 1/(ti s)) (1 + td s)`."""
        return cls(kc * (1 + td / ti), kc / ti + 0.0, kc * td + 0.0)

    @property
    def terms(self) -> tuple[float, float, float]:
        return self.kp, self.ki, self.kd

    @property
    def has_series_form(self) -> bool:
        return self.kp != 0 and 4 * self.ki * self.kd <= self.kp * self.kp * (1 + 1e-9)

    def ideal(self) -> TimeForm:
        """As `kc (1 + 1/(ti s) + td s)`. Raises `DesignError` without a proportional term."""
        if self.kp == 0:
            raise DesignError(DesignRefusal.NEEDS_PROPORTIONAL_TERM())
        ti = self.kp / self.ki if self.ki else math.inf
        return TimeForm(self.kp, ti, self.kd / self.kp + 0.0)

    def series(self) -> TimeForm:
        """As `kc (1 + 1/(ti s)) (1 + td s)`, with ti ≥ td. Raises `DesignError` if none exists."""
        kc, ti, td = self.ideal()
        if not self.has_series_form:
            raise DesignError(DesignRefusal.NO_SERIES_FORM(ti=ti, td=td))
        share = (1 + math.sqrt(max(0.0, 1 - 4 * td / ti))) / 2
        return TimeForm(kc * share, ti * share, td / share)

    def scaled(self, factor: float) -> "Gains":
        return Gains(self.kp * factor + 0.0, self.ki * factor + 0.0, self.kd * factor + 0.0)
