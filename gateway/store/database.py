"""One SQLite file: opened with care, migrated, and never replaced."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gateway.commissioning.errors import JournalError
from gateway.store.migrations import MIGRATIONS

APPLICATION_ID = 0x54554E45  # "TUNE"
_BUSY_SECONDS = 2.0
_ROOM_FOR_A_RUN = 2**21  # bytes: its journal and its trend
_ADVICE = {
    "SQLITE_FULL": "Free some disk space.",
    "SQLITE_READONLY": "Give this user the right to write it and its folder.",
    "SQLITE_CANTOPEN": "Check `state_dir`, and this user's right to write there.",
    "SQLITE_BUSY": "Close the program that is holding it.",
}
_DAMAGED = (
    "It is left as it is. Check that no loop is in manual, then restore it from a backup or move "
    "it away."
)


class StoreError(JournalError):
    """The store cannot be used. The message names the file, the cause and what to do."""


class Database:
    """Opens on first use, and again after a failure, so a mended store needs no restart."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def query(self, sql: str, *values: Any) -> list[sqlite3.Row]:
        with self._explained():
            return self._connected().execute(sql, values).fetchall()

    def change(self, sql: str, *values: Any) -> int:
        """How many rows changed. The change is on disk when this returns."""
        with self.transaction() as connection:
            return connection.execute(sql, values).rowcount

    def change_at_once(self, sql: str, *values: Any) -> None:
        """Fails instead of waiting for another writer, since a wait holds up the event loop."""
        self.query("PRAGMA busy_timeout = 0")
        self.change(sql, *values)  # a failure closes the connection, and the setting goes with it
        self.query(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000:.0f}")

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """One inside another is part of the outer one."""
        with self._explained():
            connection = self._connected()
            if connection.in_transaction:
                yield connection
                return
            connection.execute("BEGIN IMMEDIATE")
            try:
                yield connection
                connection.execute("COMMIT")
            finally:
                if connection is self._connection and connection.in_transaction:
                    connection.execute("ROLLBACK")

    def revision(self) -> tuple[int, ...]:
        """Changes whenever anyone writes to the store."""
        sql = "SELECT total_changes(), data_version FROM pragma_data_version"
        return (*self.query(sql)[0], id(self._connection))

    def require_sound(self) -> None:
        """Reads every page, so that damage shows before a run and not during one."""
        if (finding := self.query("PRAGMA quick_check(1)")[0][0]) != "ok":
            raise self.damaged(finding.splitlines()[-1])

    def require_room(self) -> None:
        """A nearly full store would take a run's first rows, and fail once the loop has moved."""
        size, used, most, spare = (
            self.query(f"PRAGMA {name}")[0][0]
            for name in ("page_size", "page_count", "max_page_count", "freelist_count")
        )
        with self._explained():
            room = min(shutil.disk_usage(self.path.parent).free, (most - used + spare) * size)
        if room < _ROOM_FOR_A_RUN:
            raise StoreError(f"The store {self.path} is full. {_ADVICE['SQLITE_FULL']}")

    def damaged(self, cause: str) -> StoreError:
        return StoreError(f"The store {self.path} is damaged ({cause}). {_DAMAGED}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            self.close()
            name = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
            if name in ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"):
                raise self.damaged(str(error)) from error
            advice = _ADVICE.get(name, "Check the disk.")
            raise StoreError(f"The store {self.path} cannot be used: {error}. {advice}") from error
        except OSError as error:
            advice = _ADVICE["SQLITE_CANTOPEN"]
            cause = error.strerror or error
            raise StoreError(f"The store {self.path} cannot be used: {cause}. {advice}") from error

    def _connected(self) -> sqlite3.Connection:
        if self._connection is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(self.path, _BUSY_SECONDS, isolation_level=None)
            self._connection.row_factory = sqlite3.Row
            try:
                self._prepare(self._connection)
            except StoreError:
                self.close()
                raise
        return self._connection

    def _prepare(self, connection: sqlite3.Connection) -> None:
        state = (
            "SELECT * FROM pragma_user_version, pragma_application_id,"
            " (SELECT count(*) FROM sqlite_master)"
        )
        version, owner, tables = connection.execute(state).fetchone()
        if owner != APPLICATION_ID and (owner or tables):
            raise StoreError(
                f"The store {self.path} is another program's database, and is left as it is. "
                "Choose another `state_dir`."
            )
        if version > len(MIGRATIONS):
            raise StoreError(
                f"The store {self.path} has format {version}, from a newer autotuner than this "
                f"one, which knows up to {len(MIGRATIONS)}. Upgrade the autotuner."
            )
        for setting in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {setting}")
        if version < len(MIGRATIONS):
            self.require_sound()
            self._migrate()

    def _migrate(self) -> None:
        with self.transaction() as connection:  # asked again: another process may have been first
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            try:
                for statement in (each for step in MIGRATIONS[version:] for each in step):
                    connection.execute(statement)
            except sqlite3.Error as error:
                raise StoreError(
                    f"The store {self.path} cannot be upgraded from format {version}: {error}. "
                    "It is left as it is. Check the disk, or use the release that wrote it."
                ) from error
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {max(version, len(MIGRATIONS))}")
