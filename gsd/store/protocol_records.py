"""What a file protocol keeps between contacts: records whose meaning is its own, each perhaps with pieces of a file."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gsd.store.ledger import Sql

Record = dict[str, Any]
_ONE = "protocol = ? AND norad_id = ? AND key = ?"


@dataclass(frozen=True)
class ProtocolRecords:
    """Those of one satellite, within one transaction of the ledger."""

    sql: Sql
    protocol: str
    norad_id: int

    def get(self, key: str) -> Record | None:
        row = self.sql.execute(f"SELECT record FROM protocol_record WHERE {_ONE}", self._of(key)).fetchone()
        return json.loads(row[0]) if row else None

    def starting(self, prefix: str) -> dict[str, Record]:
        """The oldest first."""
        where = "protocol = ? AND norad_id = ? AND key >= ? AND key < ? ORDER BY rowid"
        values = (*self._of(prefix), prefix + "\U0010ffff")
        rows = self.sql.execute(f"SELECT key, record FROM protocol_record WHERE {where}", values)
        return {key: json.loads(record) for key, record in rows}

    def put(self, key: str, record: Record, now_s: float) -> None:
        change = "UPDATE SET changed_s = excluded.changed_s, record = excluded.record WHERE record != excluded.record"
        values = (*self._of(key), now_s, json.dumps(record))
        self.sql.execute(f"INSERT INTO protocol_record VALUES (?, ?, ?, ?, ?) ON CONFLICT DO {change}", values)

    def remove(self, key: str) -> None:
        self.sql.execute(f"DELETE FROM protocol_record WHERE {_ONE}", self._of(key))
        self.remove_pieces(key)

    def add_pieces(self, key: str, pieces: Iterable[tuple[int, bytes]]) -> None:
        rows = ((*self._of(key), start, data) for start, data in pieces)
        self.sql.executemany("INSERT OR REPLACE INTO protocol_bytes VALUES (?, ?, ?, ?, ?)", rows)

    def pieces(self, key: str) -> Iterable[tuple[int, bytes]]:
        return self.sql.execute(f"SELECT start, data FROM protocol_bytes WHERE {_ONE}", self._of(key))

    def remove_pieces(self, key: str) -> None:
        self.sql.execute(f"DELETE FROM protocol_bytes WHERE {_ONE}", self._of(key))

    def _of(self, key: str) -> tuple[str, int, str]:
        return self.protocol, self.norad_id, key


def records_of_all(sql: Sql, protocol: str) -> list[ProtocolRecords]:
    rows = sql.execute("SELECT DISTINCT norad_id FROM protocol_record WHERE protocol = ?", (protocol,)).fetchall()
    return [ProtocolRecords(sql, protocol, norad_id) for (norad_id,) in rows]
