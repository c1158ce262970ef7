"""Finding the proposal that a person means, or saying why it can no longer be decided."""

from functools import partial

from gateway.commissioning.errors import Refused
from gateway.config import Config
from gateway.runtime.identity import config_digest
from gateway.runtime.messages import Cause
from gateway.store import Proposal, Store

_WHY_NOT = {
    "approved": Cause.PROPOSAL_APPROVED,
    "rejected": Cause.PROPOSAL_REJECTED,
    "superseded": Cause.PROPOSAL_SUPERSEDED,
    "expired": Cause.PROPOSAL_EXPIRED,
    "lapsed": Cause.PROPOSAL_LAPSED,
}


def pending_proposal(config: Config, store: Store, target: str) -> Proposal:
    """`target` is a loop's name, or the id of the run that made the proposal."""
    digest = partial(config_digest, config)
    proposal = store.proposals.get(target, digest) or store.proposals.newest(digest).get(target)
    if proposal is None:
        raise Refused(Cause.NO_PROPOSAL(target=target))
    if proposal.state != "pending":
        raise Refused(_WHY_NOT[proposal.state](run=proposal.run))
    return proposal
