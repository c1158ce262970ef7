"""A loop's gains from the history that its server has stored, in the block's own units."""

from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from gateway.commissioning.gains.limits import tuning_beside, tuning_for
from gateway.commissioning.messages import Decision
from gateway.config import LoopConfig
from gateway.fitting.result import FitResult, refusal_record, survey_record
from gateway.outcomes import Outcome, with_responses
from gateway.plc.block import GAIN_ROLES, Block, LoopState
from gateway.plc.conventions import BlockGains
from gateway.plc.loop_history import HistoryError, LoopHistory, read_loop_history
from gateway.plc.stored_values import HistoryLink
from gateway.records import Record
from tuning_core import (
    DesignError,
    Identification,
    Survey,
    Tuning,
    compare,
    compute_margins,
    judge,
    recommend,
    survey,
)
from tuning_core.history.pooling import with_op_logged_late

_BLOCK_FIELDS = ("before", "after", "units", "margins_before", "comparison", "started")


class StoredLoop(NamedTuple):
    """All that is needed from the server, so that the link can be closed before the fit."""

    block: Block
    state: LoopState
    history: LoopHistory


async def read_stored_loop(link: HistoryLink, loop: LoopConfig, since: float) -> StoredLoop:
    """Raises `HistoryError`, or `OSError` as a read does."""
    block = Block(link, loop)
    await block.describe()
    state = await block.read()
    try:
        block.convention.to_gains(state.gains)
    except ValueError as error:
        raise HistoryError(
            f"The present gains cannot be read: {error}. {state.faults_in_words}".strip()
        ) from None
    return StoredLoop(block, state, await read_loop_history(link, block, since))


def unread_loop_record(name: str, reason: str) -> Record:
    return {"loop": name} | refusal_record(reason) | dict.fromkeys(_BLOCK_FIELDS)


def fit_stored_loop(name: str, stored: StoredLoop) -> FitResult:
    block, state, history = stored
    loop, convention = block.loop, block.convention
    algorithm, old = convention.algorithm, convention.to_gains(state.gains)
    surveyed = _surveyed(history)
    tuning, outcome = tuning_for(loop), None
    own: Record = dict.fromkeys(_BLOCK_FIELDS) | {
        "before": state.gains._asdict(),
        "units": convention.labels(),
        "started": datetime.fromtimestamp(history.started, UTC).isoformat(timespec="seconds"),
        "read": _read_record(history),
    }
    if found := surveyed.found:
        sp = None if "sp" in state.faults else state.sp
        tuning = tuning_beside(loop, found, old, algorithm, sp)
        own["margins_before"] = asdict(compute_margins(found.model, old, algorithm))
        outcome, numbers = _as_the_block_holds(block, found, tuning)
        if isinstance(outcome, tuple) and numbers:
            own["after"] = numbers._asdict()
            own["comparison"] = asdict(compare(found, old, outcome[0].gains, tuning, algorithm))
    record = {"loop": name} | survey_record(surveyed, outcome, tuning) | own
    return FitResult(
        record, history.trend, surveyed, outcome, tuning, algorithm, convention, loop.units
    )


def _surveyed(history: LoopHistory) -> Survey:
    """A historian made the record, even where it is short enough to be fitted whole."""
    trend = history.trend
    surveyed = survey(trend, history.manual)
    if surveyed.is_history or not (found := surveyed.found):
        return surveyed
    period = float(np.median(np.diff(trend.time[np.isfinite(trend.pv)])))
    return replace(surveyed, found=with_op_logged_late(found, period))


def _as_the_block_holds(
    block: Block, found: Identification, tuning: Tuning
) -> tuple[Outcome, BlockGains | None]:
    """The verdict is on the numbers as the tags would round them."""
    convention = block.convention
    algorithm = convention.algorithm
    try:
        advice = recommend(found, tuning, algorithm)
        numbers = BlockGains(*map(block.stored, GAIN_ROLES, convention.to_block(advice.gains)))
        _require_room(block, numbers)
        gains = convention.to_gains(numbers)
    except DesignError as error:
        return error, None
    except ValueError:  # a band of 0
        return DesignError(Decision.ROUNDS_TO_ZERO()), None
    if (advice.gains.kp and not gains.kp) or (advice.gains.ki and not gains.ki):
        return DesignError(Decision.ROUNDS_TO_ZERO()), None
    advice = replace(advice, gains=gains, verdict=judge(found, gains, tuning, algorithm))
    return with_responses(advice, found.model, tuning, algorithm), numbers


def _require_room(block: Block, numbers: BlockGains) -> None:
    for role, value in numbers._asdict().items():
        if not block.fits(role, value):
            data_type = block.roles[role].raw_type
            raise DesignError(Decision.DOES_NOT_FIT(role=role, value=value, data_type=data_type))


def _read_record(history: LoopHistory) -> Record:
    return {
        "columns": history.tags,
        "time_unit": "date",
        "rows_used": history.values_used,
        "rows_skipped": history.values_skipped,
        "notes": history.notes,
    }
