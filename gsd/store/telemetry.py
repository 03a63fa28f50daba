"""Decoded fields, in a database of their own: trouble with it never touches the files or the captures."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gsd.store.database import StoreError

_VERSION = 1
_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = WAL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS sample (norad_id INTEGER, time_s REAL, contact_s REAL, fields TEXT);
CREATE INDEX IF NOT EXISTS sample_by_time ON sample (norad_id, time_s, contact_s);
CREATE TABLE IF NOT EXISTS latest (norad_id INTEGER, field TEXT, time_s REAL, value TEXT, UNIQUE (norad_id, field));
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_LATEST = (
    "INSERT INTO latest VALUES (?, ?, ?, ?) "
    "ON CONFLICT (norad_id, field) DO UPDATE SET time_s = excluded.time_s, value = excluded.value"
)
_IN_SPAN = "norad_id = :id AND time_s BETWEEN :start AND :end"
_PAGE = 200


class Sample(NamedTuple):
    norad_id: int
    time_s: float
    contact_s: float
    """When its contact began."""
    fields: dict[str, Any]


class TelemetryStore:
    """Its calls block, and any thread may make them. Only `add` makes the file."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / "telemetry.db"

    def add(self, samples: Iterable[Sample]) -> None:
        latest: dict[tuple[int, str], tuple[float, Any]] = {}
        with self._open(writing=True) as sql:
            for each in samples:
                fields = json.dumps(each.fields, separators=(",", ":"))
                sql.execute("INSERT INTO sample VALUES (?, ?, ?, ?)", (*each[:3], fields))
                latest |= {(each.norad_id, name): (each.time_s, value) for name, value in each.fields.items()}
            sql.executemany(_LATEST, [(*key, time_s, json.dumps(value)) for key, (time_s, value) in latest.items()])

    def latest(self) -> dict[int, dict[str, tuple[float, Any]]]:
        """By satellite and field, the time and value of the newest."""
        found: dict[int, dict[str, tuple[float, Any]]] = {}
        with self._open() as sql:
            for norad_id, name, time_s, value in sql.execute("SELECT * FROM latest ORDER BY rowid"):
                found.setdefault(norad_id, {})[name] = time_s, json.loads(value)
        return found

    def passes(self, norad_id: int, limit: int) -> list[tuple[float, float]]:
        """The times of the first and the last sample of each, the newest first."""
        query = "SELECT min(time_s), max(time_s) FROM sample WHERE norad_id = ? GROUP BY contact_s ORDER BY 1 DESC"
        with self._open() as sql:
            return sql.execute(query, (norad_id,)).fetchmany(limit)

    def samples(self, norad_id: int, start_s: float, end_s: float) -> Iterator[Sample]:
        """In order of time. Nothing is held open between pages, so a slow reader is in nobody's way."""
        query = (
            f"SELECT rowid, * FROM sample WHERE {_IN_SPAN} AND (time_s, rowid) > (:start, :row) "
            f"ORDER BY time_s, rowid LIMIT {_PAGE}"
        )
        place = {"id": norad_id, "start": start_s, "end": end_s, "row": -1}
        while True:
            with self._open() as sql:
                rows = sql.execute(query, place).fetchall()
            yield from (Sample(row[1], row[2], row[3], json.loads(row[4])) for row in rows)
            if len(rows) < _PAGE:
                return
            place |= {"row": rows[-1][0], "start": rows[-1][2]}

    def series(self, norad_id: int, field: str, start_s: float, end_s: float, bins: int) -> list[tuple[float, ...]]:
        """Time, mean, least and greatest, in each bin that has a number. So no spike is lost in a long span."""
        query = (
            "SELECT avg(time_s), avg(value), min(value), max(value) FROM "
            f"(SELECT time_s, json_extract(fields, :path) AS value FROM sample WHERE {_IN_SPAN}) "
            "WHERE typeof(value) IN ('integer', 'real') GROUP BY CAST((time_s - :start) / :step AS INTEGER) ORDER BY 1"
        )
        span = {"id": norad_id, "start": start_s, "end": end_s, "step": max(end_s - start_s, 1) / bins}
        with self._open() as sql:
            return sql.execute(query, span | {"path": f"$.{json.dumps(field)}"}).fetchall()

    def prune(self, before_s: float, limit_bytes: int) -> None:
        with self._open() as sql:
            sql.execute("DELETE FROM sample WHERE time_s < ?", (before_s,))
            size = (
                "SELECT (page_count - freelist_count) * page_size "
                "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
            )
            oldest = "DELETE FROM sample WHERE rowid IN (SELECT rowid FROM sample ORDER BY rowid LIMIT 50)"
            while sql.execute(size).fetchone()[0] > limit_bytes and sql.execute(oldest).rowcount:
                pass
            sql.execute(
                "DELETE FROM latest WHERE time_s < "
                "coalesce((SELECT min(time_s) FROM sample WHERE norad_id = latest.norad_id), 1e99)"
            )

    def renumber(self, old: int, new: int) -> None:
        with self._open() as sql:
            for table in ("sample", "latest"):
                sql.execute(f"UPDATE OR REPLACE {table} SET norad_id = ? WHERE norad_id = ?", (new, old))

    @contextlib.contextmanager
    def _open(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with contextlib.closing(sqlite3.connect(self.path if writing or self.path.exists() else ":memory:")) as sql:
                if (version := sql.execute("PRAGMA user_version").fetchone()[0]) > _VERSION:
                    raise StoreError(f"{self.path} is from a newer gsd. Upgrade gsd, or move the file away.")
                if version < _VERSION:
                    sql.executescript(_SCHEMA)
                with sql:
                    yield sql
        except sqlite3.Error as error:
            if writing and getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
                self.path.replace(aside := self.path.with_suffix(".damaged"))
                raise StoreError(f"{self.path} was damaged. It is kept as {aside.name}, and begun anew.") from None
            raise StoreError(f"{self.path}: {error}.") from None
