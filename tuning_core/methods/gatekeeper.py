"""The gate as a search sees it: with a little headroom, and quick to ask many times."""

from collections.abc import Sequence
from dataclasses import replace

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.gate import Process, judge
from tuning_core.model import Model
from tuning_core.tuning import Tuning

_HEADROOM_EXACT = 0.005  # for the rounding in the block
_HEADROOM_UNCERTAIN = 0.04  # for a truth just outside the plausible set


class Gatekeeper:
    """Asks only the plausible models that have objected so far, and any in `also`."""

    def __init__(
        self,
        process: Process,
        tuning: Tuning,
        algorithm: Algorithm,
        also: Sequence[Model] = (),
        headroom: float | None = None,
    ) -> None:
        room = _HEADROOM_UNCERTAIN if process.plausible else _HEADROOM_EXACT
        room = room if headroom is None else headroom
        self._tuning = replace(
            tuning,
            max_ms=1 + (tuning.max_ms - 1) * (1 - 2 * room),
            min_gain_margin=tuning.min_gain_margin * (1 + _HEADROOM_EXACT),
            min_phase_margin=tuning.min_phase_margin * (1 + _HEADROOM_EXACT),
            max_op_noise=tuning.max_op_noise and tuning.max_op_noise * (1 - _HEADROOM_EXACT),
        )
        self._algorithm = algorithm
        self._all = process.plausible
        self._process = replace(process, plausible=also)

    def passes(self, gains: Gains) -> bool:
        return judge(self._process, gains, self._tuning, self._algorithm).accepted

    def finds_new_objector(self, gains: Gains) -> bool:
        verdicts = {
            model: judge(model, gains, self._tuning, self._algorithm) for model in self._all
        }
        objectors = [model for model, verdict in verdicts.items() if not verdict.accepted]
        if objectors:
            worst = max(objectors, key=lambda model: verdicts[model].worst_ms)
            self._process = replace(self._process, plausible=[*self._process.plausible, worst])
        return bool(objectors)

    def limit_of(self, gains: Gains) -> str:
        """Which limit stands in the way of these gains."""
        quiet = replace(self._tuning, max_op_noise=None)
        if judge(self._process, gains, quiet, self._algorithm).accepted:
            return "the limit on OP noise"
        if judge(self._process.model, gains, quiet, self._algorithm).accepted:
            return "the margins over the model's uncertainty"
        return "the margins"
