"""Notices gains that none of our runs wrote."""

import logging
from collections.abc import Sequence

from gateway.commissioning.tolerances import same_gain
from gateway.plc.conventions import BlockGains
from gateway.store import Store
from gateway.store.runs import StoredRun

logger = logging.getLogger(__name__)


class GainWatch:
    def __init__(self, loop: str, gains: BlockGains) -> None:
        self.gains = gains
        """The last ones that were accounted for."""
        self.changed_at: float | None = None
        self._loop = loop
        self._last_run: str | None = None
        self._must_lapse = False

    def account_for(self, gains: BlockGains, runs: Sequence[StoredRun], now: float) -> None:
        """`runs` have all ended, newest first, and `gains` were read after that."""
        expected = [self.gains]
        last = next((run for run in runs if run.record.get("before")), None)
        if last and last.id != self._last_run:
            self._last_run, expected = last.id, _left_by(last)
        self.gains = gains
        if not any(all(map(same_gain, gains, each)) for each in expected):
            logger.warning(
                "%s: someone else has changed the gains to %s",
                self._loop,
                tuple(gains),
                extra={"loop": self._loop},
            )
            self.changed_at, self._must_lapse = now, True

    def lapse_proposals(self, store: Store) -> None:
        """They were made for other gains. After a `StoreError`, the next call tries again."""
        if self._must_lapse:
            store.proposals.lapse_all(self._loop)
            self._must_lapse = False


def _left_by(run: StoredRun) -> list[BlockGains]:
    keys = {"written": ["after"], "needs_attention": ["before", "after"]}
    left = (run.record.get(key) for key in keys.get(run.outcome or "", ["before"]))
    return [BlockGains(**numbers) for numbers in left if numbers]
