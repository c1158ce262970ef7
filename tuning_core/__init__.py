"""The mathematics of the autotuner. What is exported here is its Python API."""

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError, IdentificationError
from tuning_core.gains import Gains, TimeForm
from tuning_core.gate import Process, Verdict, judge
from tuning_core.identification.fit import Identification, identify
from tuning_core.margins import Margins, compute_margins
from tuning_core.messages import Message
from tuning_core.methods.design import Compensator
from tuning_core.model import Model, Pair
from tuning_core.recommend import Recommendation, recommend
from tuning_core.response import Prediction, Response, predict
from tuning_core.trend import Trend
from tuning_core.tuning import Tuning

__all__ = [
    "Algorithm",
    "Compensator",
    "DesignError",
    "Gains",
    "Identification",
    "IdentificationError",
    "Margins",
    "Message",
    "Model",
    "Pair",
    "Prediction",
    "Process",
    "Recommendation",
    "Response",
    "TimeForm",
    "Trend",
    "Tuning",
    "Verdict",
    "compute_margins",
    "identify",
    "judge",
    "predict",
    "recommend",
]
