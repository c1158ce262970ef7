"""What every method returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.margins import Margins
from tuning_core.messages import Message
from tuning_core.model import Model
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignRefusal


@dataclass(frozen=True)
class Compensator:
    """`(lag/lead) (lead s + 1)/(lag s + 1)` in series with the PID, and the margins with it."""

    lead: float
    lag: float
    margins: Margins

    @property
    def gain(self) -> float:
        return self.lag / self.lead


@dataclass(frozen=True)
class Design:
    """Gains with what should be said of them: `notes` explain, `warnings` caution."""

    method: str
    gains: Gains
    notes: Sequence[Message] = ()
    warnings: Sequence[Message] = ()
    compensator: Compensator | None = None


def require_controller(tuning: Tuning, *controllers: str) -> None:
    if tuning.controller not in controllers:
        offered = " or ".join(name.upper() for name in controllers)
        raise DesignError(
            DesignRefusal.CONTROLLER_NOT_OFFERED(
                offered=offered, controller=tuning.controller.upper()
            )
        )


def require_self_regulating(model: Model) -> None:
    if model.integrating:
        raise DesignError(DesignRefusal.INTEGRATOR_NOT_COVERED())


def require_delay(delay: float) -> None:
    if delay <= 0:
        raise DesignError(DesignRefusal.NEEDS_DEAD_TIME())
