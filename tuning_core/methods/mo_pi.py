"""The modulus-optimum PI for any stable model (Cvejn 2024)."""

from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.methods.flatness import Flatness
from tuning_core.model import Model
from tuning_core.wording import DesignRefusal


def pi_from_coefficients(model: Model) -> Gains:
    """Eq. 8 and 9, which also hold with a zero."""
    return Flatness(model).gains(0.0)


def pi_from_factors(model: Model) -> Gains:
    """Eq. 19 and 20, for a model without a zero."""
    factors = [(lag, 0.0) for lag in model.lags] + [(p.time, p.alpha) for p in model.pairs]
    total = model.total_time
    squares = total**2 + sum((1 - 2 * alpha) * time**2 for time, alpha in factors)
    cubes = total**3 - sum((1 - 3 * alpha) * time**3 for time, alpha in factors)
    if cubes <= 1e-13 * total**3:
        raise DesignError(DesignRefusal.PI_OPTIMUM_INFINITE())
    ki = 0.75 * squares / cubes
    return Gains(total * ki - 0.5, ki).scaled(1 / model.gain)
