"""One loop of a unit as a single model, for all that deals with one loop at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuning_core.gains import Gains
from tuning_core.gate import Process
from tuning_core.interaction.closed_loop import UnitMargins
from tuning_core.interaction.unit import Unit, chain_of
from tuning_core.model import Model

_WORKING_PHASE = np.radians(-120)  # about where a tuned loop crosses over
_CLEAR_OF_THE_SHIFT = 1000  # times the lowest frequency


def alone(unit: Unit, margins: UnitMargins, gains: Sequence[Gains], loop: int) -> Process:
    """The process with every other loop open but its slaves.

    Closed slaves count as the gain and the dead time that they add where the master works.
    """
    own = unit.own(loop)
    models = [own, *(model for matrix in unit.plausible if (model := matrix[loop][loop]))]
    models = [model for model in models if model.gain * own.gain > 0]
    if slaves := chain_of(unit.members, loop)[1:]:
        frequency = margins.frequency
        through_slaves = margins.seen_by(gains, slaves, loop) / own.frequency_response(frequency)
        # The lowest frequencies are too near the contour's shift to show a phase.
        first = int(np.searchsorted(frequency, frequency[0] * _CLEAR_OF_THE_SHIFT))
        sign = np.sign(unit.members[slaves[0]].sp_per_op)
        added = np.unwrap(np.angle(sign * through_slaves[first:]))
        place = int(np.argmax(own.phase(frequency[first:]) + added < _WORKING_PHASE))
        factor = float(sign * abs(through_slaves[first + place]))
        delay = max(0.0, float(-added[place] / frequency[first + place]))
        models = [_behind(model, factor, delay) for model in models]
    return Process(models[0], tuple(models[1:]))


def _behind(model: Model, factor: float, delay: float) -> Model:
    return replace(model, gain=factor * model.gain, delay=model.delay + delay)
