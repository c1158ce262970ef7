"""A joint design whose writes stopped part of the way."""

from collections.abc import Sequence

from gateway.commissioning.errors import Refused
from gateway.commissioning.gains.comparison import PRICE_OF_MARGINS
from gateway.commissioning.result import RunResult
from gateway.runtime import decisions
from gateway.runtime.messages import Cause
from gateway.runtime.runtime import Runtime


async def take_back_half_done(
    runtime: Runtime, written: Sequence[RunResult], failed: RunResult
) -> list[RunResult]:
    """Rolls back, the last write first, until no loop is worse off than it was found.

    A master, say, is made calmer first, for the sake of a slave that then fails its trial.
    """
    rollbacks = []
    for step in reversed(written):
        if (ratio := _error_ratio(step)) <= PRICE_OF_MARGINS:
            break
        try:
            run = decisions.rollback(runtime, step.run, step.requested_by)
        except Refused as error:
            failed.warnings.append(
                Cause.HALF_DONE(other=step.loop, ratio=ratio, cause=error.reason)
            )
            break
        run.result.warnings.append(Cause.WORSE_BY_ITSELF(ratio=ratio))
        rollbacks.append(result := await runtime.execute(run))
        if result.outcome != "written":
            cause = " ".join(result.reasons)
            failed.warnings.append(Cause.HALF_DONE(other=step.loop, ratio=ratio, cause=cause))
            break
        failed.warnings.append(Cause.OTHER_TAKEN_BACK(other=step.loop))
    return rollbacks


def _error_ratio(written: RunResult) -> float:
    """Of the loop that is worst off after this step. An older store has not got it."""
    steps = written.unit["together"] if written.unit else []
    ratios = [step.get("error_ratio") or 0.0 for step in steps if step["loop"] == written.loop]
    return float(max(ratios, default=0.0))
