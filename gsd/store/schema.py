"""The database's tables. A change needs a new version and a migration, tested on the stores in tests/store/."""

VERSION = 3
FIRST_PROTOCOL = "pacsat"
"""That of an upload whose record names none. Its tables are `satellite`, `remote` and `block`."""

_PROTOCOL_TABLES = {
    "protocol_record": """(
        protocol TEXT NOT NULL, norad_id INTEGER NOT NULL, key TEXT NOT NULL, changed_s REAL NOT NULL,
        record TEXT NOT NULL, PRIMARY KEY (protocol, key, norad_id))""",
    "protocol_bytes": """(
        protocol TEXT NOT NULL, norad_id INTEGER NOT NULL, key TEXT NOT NULL, start INTEGER NOT NULL,
        data BLOB NOT NULL, PRIMARY KEY (protocol, key, norad_id, start))""",
}

MIGRATIONS: dict[int, tuple[str, ...]] = {
    # An upload's record may hold `protocol_state`, which an earlier gsd would choke on. The tables are the same.
    2: (),
    # An upload's record also names its protocol.
    3: tuple(f"CREATE TABLE IF NOT EXISTS {name} {columns}" for name, columns in _PROTOCOL_TABLES.items()),
}
"""The statements that lead to each version from the one before."""

TABLES = {
    "setting": "(key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "contact": "(id INTEGER PRIMARY KEY, start_s REAL NOT NULL, record TEXT NOT NULL)",
    "queue": "(id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, payload TEXT NOT NULL)",
    # One row, which is missing until the inbox and outbox have been read in from their files.
    "mailbox": "(revision INTEGER NOT NULL)",
    "outbox": """(
        id INTEGER PRIMARY KEY AUTOINCREMENT, state TEXT NOT NULL, origin TEXT UNIQUE, changed_s REAL NOT NULL,
        record TEXT NOT NULL)""",
    "inbox": """(
        id INTEGER PRIMARY KEY AUTOINCREMENT, own INTEGER NOT NULL, name TEXT NOT NULL, norad_id INTEGER NOT NULL,
        file_id INTEGER NOT NULL, size_bytes INTEGER NOT NULL, received_s REAL NOT NULL, header BLOB NOT NULL,
        UNIQUE (own, name))""",
    "satellite": "(norad_id INTEGER PRIMARY KEY, covered BLOB NOT NULL, rules TEXT NOT NULL)",
    "remote": """(
        norad_id INTEGER NOT NULL, file_id INTEGER NOT NULL, state TEXT NOT NULL, asked INTEGER NOT NULL,
        priority INTEGER NOT NULL, tries INTEGER NOT NULL, reason TEXT, seen_s REAL NOT NULL, header BLOB,
        held BLOB NOT NULL, held_bytes INTEGER NOT NULL, uploaded_s INTEGER, PRIMARY KEY (norad_id, file_id))""",
    "block": """(
        norad_id INTEGER NOT NULL, file_id INTEGER NOT NULL, start INTEGER NOT NULL, data BLOB NOT NULL,
        PRIMARY KEY (norad_id, file_id, start))""",
    **_PROTOCOL_TABLES,
}

INDEXES = {
    "outbox_by_state": "outbox (state)",
    "inbox_by_file": "inbox (norad_id, file_id)",
    "remote_by_state": "remote (state, norad_id)",
    "remote_by_time": "remote (uploaded_s)",
    "remote_with_blocks": "remote (state, held_bytes) WHERE held_bytes > 0",
}
