"""The kinds of test, by their name under `test.kind`."""

from collections.abc import Callable, Mapping

from gateway.commissioning.context import RunContext
from gateway.commissioning.experiments.experiment import Experiment
from gateway.commissioning.experiments.output_step import OutputStep
from gateway.commissioning.experiments.relay import Relay
from gateway.commissioning.experiments.setpoint_step import SetpointStep

EXPERIMENTS: Mapping[str, Callable[[RunContext], Experiment]] = {
    "output_step": OutputStep,
    "setpoint_step": SetpointStep,
    "relay": Relay,
}


def experiment_for(context: RunContext) -> Experiment:
    return EXPERIMENTS[context.test.kind](context)
