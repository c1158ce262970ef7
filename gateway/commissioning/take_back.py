"""A rollback that nobody is there to watch."""

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.messages import Trip, Unfit
from gateway.commissioning.procedure import Change, roll_back
from gateway.commissioning.result import Outcome


async def take_back(change: Change, context: RunContext) -> Outcome:
    """Unlike a person's rollback, it keeps off a loop that is in manual or has no permissive."""
    try:
        state = await context.block.read()
    except OSError as error:
        raise Refused(Unfit.NO_LINK(error=str(error))) from error
    if state.mode == "manual":
        raise Refused(Unfit.IN_MANUAL())
    if not state.others.get("permissive", 1):
        raise Refused(Trip.PERMISSIVE_OFF())
    return await roll_back(change, context)
