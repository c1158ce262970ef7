"""The store as another process would find it: only what is committed, read with plain SQL."""

import json
import sqlite3

FILE = "autotuner.sqlite3"


class Disk:
    def __init__(self, folder):
        self._connection = sqlite3.connect(folder / FILE, isolation_level=None)
        self._connection.row_factory = sqlite3.Row
        self._earlier = self._rows("SELECT coalesce(max(serial), 0) FROM runs")[0][0]

    def close(self):
        self._connection.close()

    def run(self):
        """The run that was begun since this was opened, if it is on record."""
        rows = self._rows("SELECT * FROM runs WHERE serial > ?", self._earlier)
        return dict(rows[0]) | {"record": json.loads(rows[0]["record"])} if rows else None

    def probations(self):
        """The state of each, oldest first."""
        return [row[0] for row in self._rows("SELECT state FROM probations ORDER BY serial")]

    def journal(self):
        sql = (
            "SELECT journal.kind, setting, value FROM journal JOIN runs ON runs.id = run"
            " WHERE runs.serial > ? AND NOT restored ORDER BY journal.serial"
        )
        return [tuple(row) for row in self._rows(sql, self._earlier)]

    def standing_of(self, setting):
        """Its last confirmed value, and the intents that nothing since has settled."""
        confirmed, intents = None, []
        for kind, _, value in (event for event in self.journal() if event[1] == setting):
            if kind == "intent":
                intents.append(value)
            elif kind in ("confirmed", "refused") and intents:
                intents.pop()
            if kind in ("found", "held", "confirmed"):
                confirmed = value
        return confirmed, intents

    def _rows(self, sql, *values):
        return self._connection.execute(sql, values).fetchall()
