"""Finding the proposal that a person means, or saying why it can no longer be decided."""

from functools import partial

from gateway.commissioning.errors import Refused
from gateway.config import Config
from gateway.runtime.identity import config_digest
from gateway.store import Proposal, Store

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
