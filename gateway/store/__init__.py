"""What outlives the process: the undo journal, the history of runs, proposals and locks."""

from gateway.store.database import StoreError
from gateway.store.proposals import Proposal
from gateway.store.runs import StoredRun
from gateway.store.store import Store

__all__ = ["Proposal", "Store", "StoreError", "StoredRun"]
