"""Keeps the store bounded. The freed pages are reused, so the file stops growing."""

from gateway.config.upkeep import RetentionConfig
from gateway.store.database import Database
from gateway.store.probations import OPEN
from gateway.store.runs import AWAITING_PERSON, HAS_NEIGHBOURS, WRITE_IN_FORCE

# What a recovery, a rollback, an approval, a probation, a joint design or `status` would read.
_NEEDED = f"""NOT restored
    OR serial IN (SELECT max(serial) FROM runs GROUP BY loop)
    OR serial IN (SELECT max(serial) FROM runs WHERE {WRITE_IN_FORCE} GROUP BY loop)
    OR serial IN (SELECT max(serial) FROM runs WHERE {HAS_NEIGHBOURS} GROUP BY loop)
    OR ({AWAITING_PERSON})
    OR id IN (SELECT run FROM proposals WHERE state = 'pending' AND expires > :now)
    OR id IN (SELECT run FROM probations WHERE state IN {OPEN})"""
# Gains that have failed must never be written again. Their trend may go.
_HAS_FAILED = "id IN (SELECT run FROM probations WHERE fault IS NOT NULL)"
_SURPLUS = """SELECT serial FROM (
    SELECT serial, row_number() OVER (PARTITION BY loop ORDER BY serial DESC) AS place FROM runs)
    WHERE place > :most"""


def prune(database: Database, retention: RetentionConfig, now: float) -> None:
    values = {
        "now": now,
        "most": retention.runs_per_loop,
        "runs": now - retention.runs,
        "trends": now - retention.trends,
    }
    with database.transaction() as connection:
        # A rollback stays as long as the write that it undid, or that write would stand again.
        connection.execute(
            f"""DELETE FROM runs WHERE (started < :runs OR serial IN ({_SURPLUS}))
            AND NOT ({_NEEDED}) AND NOT {_HAS_FAILED}
            AND NOT (kind = 'rollback' AND source IN (SELECT id FROM runs))""",
            values,
        )
        connection.execute(
            f"""UPDATE details SET trend = NULL WHERE trend IS NOT NULL
            AND run IN (SELECT id FROM runs WHERE started < :trends AND NOT ({_NEEDED}))""",
            values,
        )
        connection.execute(
            """UPDATE units SET trends = NULL WHERE trends IS NOT NULL AND run NOT IN (
            SELECT id FROM runs WHERE serial IN (SELECT max(serial) FROM runs
            WHERE id IN (SELECT run FROM units WHERE trends IS NOT NULL) GROUP BY loop))"""
        )
        connection.execute("DELETE FROM performance WHERE saved < :runs", values)
