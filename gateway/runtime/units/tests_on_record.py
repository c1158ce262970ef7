"""Each loop's newest test that recorded its neighbours."""

from collections.abc import Iterable
from dataclasses import dataclass

from gateway.commissioning.messages import Decision
from gateway.commissioning.neighbours import Seen
from gateway.config import Config
from gateway.records import messages_of
from gateway.runtime.identity import identity_of
from gateway.store import Store, StoredRun
from tuning_core import Message

_LEAST_MEMORY = 30 * 86400.0  # seconds: a campaign that waits for its windows may take so long


@dataclass(frozen=True)
class StoredTest:
    run: StoredRun
    seen: dict[str, Seen]

    @property
    def pv_per_op(self) -> float:
        """How far the loop's own PV went in the test, for a move of 1."""
        return float(self.run.record["pv_per_op"])

    @property
    def doubts(self) -> list[Message]:
        return messages_of(self.run.record["holds"])


def newest_tests(config: Config, store: Store, names: Iterable[str]) -> dict[str, StoredTest]:
    tests = {}
    for name in names:
        run = store.runs.last_with_neighbours(name)
        if run and _still_holds(run, config, store.now()):
            seen = {key: Seen(**each) for key, each in run.record["neighbours"].items()}
            tests[name] = StoredTest(run, seen)
    return tests


def _still_holds(run: StoredRun, config: Config, now: float) -> bool:
    """What the gains of a block mean is unknown if it does not run its configured law."""
    memory = max(config.loops[run.loop].safeguards.memory, _LEAST_MEMORY)
    if any(map(Decision.WRONG_LAW.matches, messages_of(run.record["causes"]))):
        return False
    return run.identity == identity_of(config, run.loop) and run.started > now - memory
