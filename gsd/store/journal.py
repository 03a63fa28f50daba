"""The daemon's own records: settings, past contacts and queues of frames. Values are JSON text; all calls block."""

import contextlib
from pathlib import Path

from gsd.files import write_durably
from gsd.store.database import Database, store_error


class Journal:
    def __init__(self, database: Database) -> None:
        self._database = database

    def setting(self, key: str) -> str | None:
        """Each is a file, since on a full disk the database cannot even be read. Older stores have a row."""
        with contextlib.suppress(OSError):
            return self._setting_path(key).read_text(encoding="utf-8", errors="replace")
        with self._database.reading() as sql:
            row = sql.execute("SELECT value FROM setting WHERE key = ?", (key,)).fetchone()
        return None if row is None else str(row[0])

    def save_setting(self, key: str, value: str) -> None:
        try:
            write_durably(self._setting_path(key), value.encode())
        except OSError as error:
            raise store_error(self._database.path.parent, error) from error

    def _setting_path(self, key: str) -> Path:
        return self._database.path.with_name(f"{key}.json")

    def add_contact(self, start_s: float, record: str) -> None:
        with self._database.transaction() as sql:
            sql.execute("INSERT INTO contact (start_s, record) VALUES (?, ?)", (start_s, record))

    def contacts(self, limit: int) -> list[str]:
        """Newest first."""
        with self._database.reading() as sql:
            return [row[0] for row in sql.execute("SELECT record FROM contact ORDER BY id DESC LIMIT ?", (limit,))]

    def prune_contacts(self, before_s: float) -> None:
        with self._database.transaction() as sql:
            sql.execute("DELETE FROM contact WHERE start_s < ?", (before_s,))

    def push(self, kind: str, payloads: list[str], keep: int | None = None) -> int:
        """Append to a queue, dropping the oldest beyond `keep`. Returns the last id."""
        with self._database.transaction() as sql:
            sql.executemany("INSERT INTO queue (kind, payload) VALUES (?, ?)", [(kind, text) for text in payloads])
            last_id: int = sql.execute("SELECT last_insert_rowid()").fetchone()[0]
            if keep is not None:
                sql.execute("DELETE FROM queue WHERE kind = ? AND id <= ?", (kind, last_id - keep))
        return last_id

    def queued(self, kind: str, limit: int) -> list[tuple[int, str]]:
        """Oldest first."""
        with self._database.reading() as sql:
            rows = sql.execute("SELECT id, payload FROM queue WHERE kind = ? ORDER BY id LIMIT ?", (kind, limit))
            return [(row[0], row[1]) for row in rows]

    def replace_queued(self, entry_id: int, payload: str) -> None:
        with self._database.transaction() as sql:
            sql.execute("UPDATE queue SET payload = ? WHERE id = ?", (payload, entry_id))

    def remove_queued(self, entry_id: int) -> None:
        with self._database.transaction() as sql:
            sql.execute("DELETE FROM queue WHERE id = ?", (entry_id,))
