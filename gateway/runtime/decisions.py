"""What a person can decide: approve, reject, roll back, abort. Each may raise `Refused`."""

from functools import partial

from gateway.commissioning.endings import Refused
from gateway.commissioning.procedure import Change, approve, roll_back
from gateway.commissioning.run import Run
from gateway.config import Config
from gateway.plc.conventions import BlockGains
from gateway.runtime.identity import config_digest, identity_of
from gateway.runtime.runtime import Runtime
from gateway.store import Proposal, Store, StoredRun

_WHY_NOT = {
    "approved": "has already been approved",
    "rejected": "has been rejected",
    "superseded": "has been replaced by a newer one",
    "expired": "has expired",
    "lapsed": "has lapsed, because the loop's gains or config have changed",
}


def pending_proposal(config: Config, store: Store, target: str) -> Proposal:
    """`target` is a loop's name, or the id of the run that made the proposal."""
    digest = partial(config_digest, config)
    proposal = store.proposals.get(target, digest) or store.proposals.newest(digest).get(target)
    if proposal is None:
        raise Refused(f"There is no proposal for {target}.")
    if proposal.state != "pending":
        raise Refused(f"The proposal of run {proposal.run} {_WHY_NOT[proposal.state]}.")
    return proposal


def approval(runtime: Runtime, target: str, who: str) -> Run:
    proposal = pending_proposal(runtime.config, runtime.store, target)
    change = change_of(runtime.store, proposal.run)
    return runtime.new_run(proposal.loop, who, partial(approve, change), "approve", proposal.run)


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
    if last is None or (named and named.id != last.id):
        raise Refused(f"{target} has no write that can be rolled back now.")
    if last.loop not in config.loops or not _is_same_block(config, last):
        raise Refused("The loop's tags or block have changed since that run, so its gains may too.")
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
