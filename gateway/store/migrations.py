"""The schema. Format version N is the first N steps; a released step is never edited."""

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        # `identity` names the block in the PLC, whatever the config calls the loop. `config` is
        # the loop and its server as they were, so that recovery survives an edit of the file.
        """CREATE TABLE runs (
            serial INTEGER PRIMARY KEY AUTOINCREMENT,
            id TEXT NOT NULL UNIQUE,
            loop TEXT NOT NULL,
            identity TEXT NOT NULL,
            kind TEXT NOT NULL,
            requested_by TEXT NOT NULL,
            source TEXT,
            started REAL NOT NULL,
            ended REAL,
            restored INTEGER NOT NULL DEFAULT 0,
            outcome TEXT,
            phase TEXT,
            abort_by TEXT,
            config TEXT NOT NULL,
            record TEXT
        )""",
        "CREATE INDEX runs_by_loop ON runs (loop, serial)",
        "CREATE INDEX runs_open ON runs (identity) WHERE NOT restored",
        "CREATE INDEX runs_by_source ON runs (source)",
        """CREATE TABLE details (
            run TEXT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE,
            process TEXT,
            fitted BLOB,
            trend BLOB
        )""",
        """CREATE TABLE journal (
            serial INTEGER PRIMARY KEY,
            run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
            time REAL NOT NULL,
            kind TEXT NOT NULL,
            setting TEXT NOT NULL,
            value NOT NULL
        )""",
        "CREATE INDEX journal_by_run ON journal (run, serial)",
        """CREATE TABLE proposals (
            run TEXT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE,
            loop TEXT NOT NULL,
            digest TEXT NOT NULL,
            expires REAL NOT NULL,
            state TEXT NOT NULL,
            decided_by TEXT,
            decided REAL
        )""",
        # Counts that retention does not lower, for the metrics.
        """CREATE TABLE tallies (
            loop TEXT NOT NULL,
            outcome TEXT NOT NULL,
            count INTEGER NOT NULL,
            PRIMARY KEY (loop, outcome)
        )""",
        """CREATE TABLE plans (
            loop TEXT PRIMARY KEY,
            key TEXT NOT NULL,
            seen_until REAL NOT NULL,
            due REAL,
            cause TEXT NOT NULL,
            failures INTEGER NOT NULL,
            parked_with TEXT,
            next_run REAL,
            note TEXT
        )""",
        "CREATE TABLE marks (name TEXT PRIMARY KEY, time REAL NOT NULL)",
    ),
    (
        """CREATE TABLE probations (
            serial INTEGER PRIMARY KEY AUTOINCREMENT,
            run TEXT NOT NULL UNIQUE REFERENCES runs (id) ON DELETE CASCADE,
            loop TEXT NOT NULL,
            identity TEXT NOT NULL,
            state TEXT NOT NULL DEFAULT 'watching',
            started REAL NOT NULL,
            ends REAL NOT NULL,
            ended REAL,
            fault TEXT,
            obstacle TEXT,
            held INTEGER NOT NULL DEFAULT 0,
            trouble_stopped INTEGER,
            before TEXT,
            after TEXT,
            points BLOB
        )""",
        "CREATE INDEX probations_by_loop ON probations (loop, serial)",
        "CREATE INDEX probations_by_state ON probations (state)",
        "CREATE INDEX probations_failed ON probations (identity) WHERE fault IS NOT NULL",
        # Gains that were written just before the upgrade serve the rest of their time.
        """INSERT INTO probations (run, loop, identity, started, ends)
            SELECT id, loop, identity, ended, ended + 7 * 86400 FROM runs WHERE kind != 'rollback'
            AND serial IN (SELECT max(serial) FROM runs WHERE outcome = 'written' GROUP BY loop)
            ORDER BY serial""",
        """CREATE TABLE performance (
            identity TEXT PRIMARY KEY,
            saved REAL NOT NULL,
            sums TEXT NOT NULL
        )""",
    ),
    (
        # `trends` are a test's, with its neighbours. `placement` is the unit of a joint design.
        """CREATE TABLE units (
            run TEXT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE,
            trends BLOB,
            placement TEXT
        )""",
    ),
)
