"""Gains that wait for a person."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from gateway.config import LoopConfig
from gateway.store.database import Database

State = Literal["pending", "approved", "rejected", "superseded", "expired", "lapsed"]

# When and beside what a loop is tested has no bearing on gains that are already worked out.
UPKEEP_KEYS = {
    *("schedule", "timezone", "windows", "blackouts", "retune", "health", "probation"),
    *("groups", "inner_loops", "proposal_lifetime", "pv_unit", "op_unit"),
}


@dataclass(frozen=True)
class Proposal:
    run: str
    loop: str
    digest: str
    expires: float
    state: State
    decided_by: str | None
    decided: float | None


def digest_of(identity: str, loop: LoopConfig) -> str:
    """Keys at their defaults are left out, so that a release which adds a key changes nothing."""
    text = loop.model_dump_json(exclude=UPKEEP_KEYS, exclude_defaults=True)
    return hashlib.sha256(f"{identity} {text}".encode()).hexdigest()


class Proposals:
    def __init__(self, database: Database, now: Callable[[], float]) -> None:
        self._database = database
        self._now = now

    def add(self, run: str, loop: str, digest: str, lifetime: float) -> None:
        """A loop has one pending proposal at most: the newest."""
        with self._database.transaction() as connection:
            sql = "UPDATE proposals SET state = 'superseded' WHERE loop = ? AND state = 'pending'"
            connection.execute(sql, (loop,))
            sql = "INSERT INTO proposals VALUES (?, ?, ?, ?, 'pending', NULL, NULL)"
            connection.execute(sql, (run, loop, digest, self._now() + lifetime))

    def get(self, run: str, digest: Callable[[str], str | None]) -> Proposal | None:
        """`digest` gives that of a loop's present config."""
        rows = self._database.query("SELECT * FROM proposals WHERE run = ?", run)
        return self._as_of_now(Proposal(**rows[0]), digest) if rows else None

    def newest(self, digest: Callable[[str], str | None]) -> Mapping[str, Proposal]:
        """Each loop's last proposal, whatever has become of it."""
        sql = (
            "SELECT * FROM proposals"
            " WHERE rowid IN (SELECT max(rowid) FROM proposals GROUP BY loop)"
        )
        rows = self._database.query(sql)
        return {row["loop"]: self._as_of_now(Proposal(**row), digest) for row in rows}

    def decide(self, run: str, state: State, who: str | None) -> bool:
        """False if it was no longer pending."""
        sql = (
            "UPDATE proposals SET state = ?, decided_by = ?, decided = ?"
            " WHERE run = ? AND state = 'pending'"
        )
        return bool(self._database.change(sql, state, who, self._now(), run))

    def lapse_all(self, loop: str) -> None:
        sql = "UPDATE proposals SET state = 'lapsed' WHERE loop = ? AND state = 'pending'"
        self._database.change(sql, loop)

    def reopen(self, run: str, state: State) -> None:
        """Take an approval back, because its run wrote nothing."""
        sql = "UPDATE proposals SET state = ?, decided_by = NULL, decided = NULL WHERE run = ?"
        self._database.change(sql, state, run)

    def _as_of_now(self, proposal: Proposal, digest: Callable[[str], str | None]) -> Proposal:
        if proposal.state != "pending":
            return proposal
        if self._now() > proposal.expires:
            return replace(proposal, state="expired")
        same = digest(proposal.loop) == proposal.digest
        return proposal if same else replace(proposal, state="lapsed")
