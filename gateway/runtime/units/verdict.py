"""Whether a joint design is worth writing, and how it goes on record."""

import math
from collections.abc import Collection, Sequence
from dataclasses import asdict
from statistics import geometric_mean
from typing import Literal, NamedTuple

from gateway.commissioning.gains.comparison import PRICE_OF_MARGINS
from gateway.commissioning.gains.trust import repeats_a_failure
from gateway.commissioning.messages import Decision, Hold
from gateway.records import Record, model_record
from gateway.runtime.units.standing import LiveLoop
from tuning_core import Message
from tuning_core.gate import faults_in_level
from tuning_core.interaction.joint_design import JointDesign
from tuning_core.interaction.unit import Unit

_NO_WORSE = 1.08  # times a loop's error: within what the tests can tell


class UnitVerdict(NamedTuple):
    action: Literal["leave", "refuse", "propose", "write"]
    reasons: Sequence[Message] = ()


def verdict_on(
    design: JointDesign | None, unit: Unit, loops: Sequence[LiveLoop], free: Collection[int]
) -> UnitVerdict:
    if design is None:
        return UnitVerdict("refuse", [Decision.NO_GAINS_FOR_UNIT(loops=" and ".join(unit.names))])
    if design.faults:
        return UnitVerdict("refuse", [Decision.FAILS_GATE(faults="; ".join(design.faults))])
    masters = [member.master for member in unit.members]
    # A slave's own error counts only while its master is not being tuned with it.
    ratio = _mean([design.error_ratio(loop) for loop in free if masters[loop] not in free])
    outer = [loop for loop, master in enumerate(masters) if master is None]
    worst = max(outer, key=design.error_ratio)
    harm = {"other": loops[worst].name, "ratio": design.error_ratio(worst)}
    configs = [loops[loop].block.loop for loop in free]
    was_sound = all(_was_sound(design, loops[loop], loop) for loop in free)
    is_better = ratio <= 1 - min(each.retune.min_improvement for each in configs)
    is_searched = all(loops[loop].wish(False).is_searched for loop in free)
    compares = any(each.safeguards.compare for each in configs)
    is_harmless = design.error_ratio(worst) <= (_NO_WORSE if was_sound else PRICE_OF_MARGINS)
    if not design.order or (
        compares and was_sound and is_searched and not (is_better and is_harmless)
    ):
        return UnitVerdict("leave", [Decision.UNIT_NOT_BETTER(mean_ratio=ratio, **harm)])
    doubts = [doubt for loop in design.order if (doubt := _failed_before(design, loops, loop))]
    if compares and not is_harmless:
        doubts.append(Hold.COSTS_A_NEIGHBOUR(**harm))
    return UnitVerdict("propose" if doubts else "write", doubts)


def unit_record(unit: Unit, design: JointDesign | None, runs: Sequence[str] = ()) -> Record:
    """`runs` are those of the loops whose gains change, in the order of their writes."""
    names = unit.names
    record: Record = {
        "loops": names,
        "masters": {x.name: names[x.master] for x in unit.members if x.master is not None},
        "models": [[model and model_record(model) for model in row] for row in unit.elements],
        "before": None,
        "after": None,
        "together": [],
    }
    if design:
        record["averaging"] = [names[loop] for loop in design.averaging]
        for key, standings in (("before", design.before), ("after", design.after)):
            record[key] = dict(zip(names, map(asdict, standings), strict=True))
        record["together"] = [
            {"loop": names[loop], "run": run, "error_ratio": cost}
            for loop, run, cost in zip(design.order, runs, design.costs, strict=False)
        ]
    return record


def _was_sound(design: JointDesign, live: LiveLoop, loop: int) -> bool:
    algorithm = live.block.convention.algorithm
    if faults_in_level(design.alone[loop], live.gains, live.tuning, algorithm):
        return False
    return design.before[loop].worst_ms <= live.tuning.max_ms


def _mean(ratios: Sequence[float]) -> float:
    """An unstable unit has an error without end, before or after."""
    if all(0 < ratio < math.inf for ratio in ratios):
        return geometric_mean(ratios)
    return max(ratios)


def _failed_before(design: JointDesign, loops: Sequence[LiveLoop], loop: int) -> Message | None:
    live = loops[loop]
    model, convention = design.alone[loop].model, live.block.convention
    return repeats_a_failure(live.memory.failed, design.gains[loop], live.gains, model, convention)
