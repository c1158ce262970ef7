"""Everything under `state_dir`."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from gateway.store.database import Database
from gateway.store.locks import Locks
from gateway.store.performance import Performances
from gateway.store.plans import Plans
from gateway.store.probations import Probations
from gateway.store.proposals import Proposals
from gateway.store.runs import Runs
from gateway.store.units import Units


class Store:
    """Any use may raise `StoreError`. `now` is the wall clock."""

    def __init__(self, folder: Path, now: Callable[[], float] = time.time) -> None:
        self.now = now
        self.database = Database(folder / "autotuner.sqlite3")
        self.runs = Runs(self.database, now)
        self.proposals = Proposals(self.database, now)
        self.probations = Probations(self.database, now)
        self.performances = Performances(self.database)
        self.units = Units(self.database)
        self.plans = Plans(self.database)
        self.locks = Locks(folder / "locks")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()
