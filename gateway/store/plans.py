"""What the scheduler must remember across a restart."""

from dataclasses import astuple, dataclass

from gateway.store.database import Database


@dataclass
class Plan:
    """Times are seconds since 1970.

    key: the schedule that this was made for.
    seen_until: every scheduled time up to here has been taken account of.
    due, cause: a run that is owed, and what asked for it.
    parked_with: the digest of the config under which the loop failed too often.
    next_run: when a run is next expected to start.
    """

    loop: str
    key: str
    seen_until: float
    due: float | None = None
    cause: str = "schedule"
    failures: int = 0
    parked_with: str | None = None
    next_run: float | None = None
    note: str | None = None

    @property
    def parked(self) -> bool:
        return self.parked_with is not None


class Plans:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> dict[str, Plan]:
        return {row["loop"]: Plan(**row) for row in self._database.query("SELECT * FROM plans")}

    def save(self, *plans: Plan) -> None:
        with self._database.transaction() as connection:
            sql = "INSERT OR REPLACE INTO plans VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
            connection.executemany(sql, map(astuple, plans))

    def forget(self, loop: str) -> None:
        self._database.change("DELETE FROM plans WHERE loop = ?", loop)

    def campaign_start(self) -> float:
        """Since when `tune --all` counts a loop as done."""
        rows = self._database.query("SELECT time FROM marks WHERE name = 'campaign'")
        return float(rows[0][0]) if rows else 0.0

    def start_campaign(self, now: float) -> None:
        self._database.change("INSERT OR REPLACE INTO marks VALUES ('campaign', ?)", now)
