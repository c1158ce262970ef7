"""What a person can decide: approve, reject, roll back, abort. Each may raise `Refused`."""

from functools import partial

from gateway.commissioning.errors import Refused
from gateway.commissioning.procedure import Change, approve, roll_back
from gateway.commissioning.run import Run
from gateway.config import Config
from gateway.plc.conventions import BlockGains
from gateway.runtime.identity import identity_of
from gateway.runtime.pending import pending_proposal
from gateway.runtime.runtime import Runtime
from gateway.store import Proposal, Store, StoredRun


def approval(runtime: Runtime, target: str, who: str, pace: str = "proposed") -> Run:
    proposal = pending_proposal(runtime.config, runtime.store, target)
    change = change_of(runtime.store, proposal.run)
    return runtime.new_run(
        proposal.loop, who, partial(approve, change, pace=pace), "approve", proposal.run
    )


def reject(config: Config, store: Store, target: str, who: str) -> Proposal:
    proposal = pending_proposal(config, store, target)
    if not store.proposals.decide(proposal.run, "rejected", who):
        raise Refused("The proposal is no longer pending.")
    return proposal


def rollback(runtime: Runtime, target: str, who: str) -> Run:
    """Undoes the loop's last write. Asked again, it undoes the one before."""
    config, runs = runtime.config, runtime.store.runs
    named = runs.get(target)
    last = runs.last_write(named.loop if named else target)
    if last is None:
        raise Refused(f"{named.loop if named else target} has no write to roll back.")
    if named and named.id != last.id:
        raise Refused(f"Only the loop's last write can be rolled back, and that is run {last.id}.")
    if last.loop not in config.loops or not _is_same_block(config, last):
        raise Refused(f"The config no longer has the tags that run {last.id} wrote.")
    change = change_of(runtime.store, last.id)
    return runtime.new_run(last.loop, who, partial(roll_back, change), "rollback", last.id)


def request_abort(store: Store, target: str, who: str) -> StoredRun:
    """Asks whichever process has the run. It looks twice a second."""
    for run in store.runs.open():
        if target in (run.id, run.loop):
            if not store.locks.is_held(run.identity):
                raise Refused(f"Run {run.id} was interrupted. Use `autotuner recover`.")
            store.runs.request_abort(run.id, who)
            return run
    raise Refused(f"No run is under way on {target}.")


def change_of(store: Store, run: str) -> Change:
    stored, (found, _) = store.runs.get(run), store.runs.details(run)
    if not (stored and found and stored.record["after"]):
        raise Refused(f"Run {run} is not fully on record.")
    before, after = (BlockGains(**stored.record[key]) for key in ("before", "after"))
    return Change(before, after, found, stored.record["method"])


def _is_same_block(config: Config, run: StoredRun) -> bool:
    """Old numbers go back as they were, so the tags must be the same ones."""
    now, then = config.loops[run.loop].tags, run.loop_config.tags
    same_tags = all(getattr(now, role) == getattr(then, role) for role in BlockGains._fields)
    return same_tags and identity_of(config, run.loop) == run.identity
