"""The mathematics of the autotuner. What is exported here is its Python API."""

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError, IdentificationError
from tuning_core.gains import Gains
from tuning_core.margins import Margins, compute_margins
from tuning_core.model import Model, Pair
from tuning_core.trend import Trend

__all__ = [
    "Algorithm",
    "DesignError",
    "Gains",
    "IdentificationError",
    "Margins",
    "Model",
    "Pair",
    "Trend",
    "compute_margins",
]
