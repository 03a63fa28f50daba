"""Files that have arrived: the station's own in `inbox/`, those that others asked for in `overheard/`.

Each has a record under `records/`, from which a lost database is rebuilt. Nothing is ever overwritten.
"""

import contextlib
import itertools
import json
import os
from dataclasses import dataclass
from pathlib import Path

from gsd.files import safe_name, write_durably
from gsd.store.ledger import Ledger, Sql


@dataclass(frozen=True)
class Received:
    id: int
    own: bool
    path: Path
    norad_id: int
    file_id: int
    size_bytes: int
    received_s: float
    header: bytes
    """What its protocol keeps with it. Empty for a file whose record was lost."""


class Inbox:
    def __init__(self, ledger: Ledger, state_dir: Path) -> None:
        self._ledger = ledger
        self._state_dir = state_dir.absolute()
        ledger.rebuilders.append(self._rebuild)

    def rows(self, limit: int, *, own: bool = True) -> list[Received]:
        """The newest first. Files that the user has moved away are left out."""
        with self._ledger.reading() as sql:
            return [
                each for each in self._select(sql, "own = ? ORDER BY id DESC LIMIT ?", own, limit) if each.path.exists()
            ]

    def path(self, inbox_id: int) -> Path | None:
        with self._ledger.reading() as sql:
            return next((each.path for each in self._select(sql, "id = ?", inbox_id)), None)

    def find(self, sql: Sql, norad_id: int, file_id: int) -> list[Received]:
        return self._select(sql, "norad_id = ? AND file_id = ? ORDER BY own DESC, id", norad_id, file_id)

    def deliver(
        self, sql: Sql, key: tuple[int, int], header: bytes, files: list[tuple[str, bytes]], now_s: float, *, own: bool
    ) -> list[Received]:
        """`key` is the satellite's number and the file's. It may have held several files, each a name and bytes."""
        delivered = []
        for part, (name, data) in enumerate(files):
            record = {"norad_id": key[0], "file_id": key[1], "part": part, "header": header.hex()}
            path = self._write(sql, own, safe_name(name, f"{key[1]:x}"), data, json.dumps(record).encode())
            delivered += self._insert(sql, own, path, key, now_s, header)
        return delivered

    def remove_overheard(self, sql: Sql, received: Received) -> None:
        assert not received.own
        received.path.unlink(missing_ok=True)
        self._record_of(received.path).unlink(missing_ok=True)
        sql.execute("DELETE FROM inbox WHERE id = ?", (received.id,))

    def oldest_overheard(self, sql: Sql) -> Received | None:
        return next(iter(self._select(sql, "own = 0 ORDER BY id LIMIT 1")), None)

    def _folder(self, own: bool) -> Path:
        return self._state_dir / ("inbox" if own else "overheard")

    def _record_of(self, path: Path) -> Path:
        return self._state_dir / "records" / path.parent.name / f"{path.name}.json"

    def _write(self, sql: Sql, own: bool, name: str, data: bytes, record: bytes) -> Path:
        wanted = self._folder(own) / name
        others = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
        for path in itertools.chain([wanted], others):
            record_path = self._record_of(path)
            if self._select(sql, "own = ? AND name = ?", own, path.name):
                continue
            if not os.path.lexists(path):
                write_durably(record_path, record)
                write_durably(path, data, scratch=record_path.parent)
                break
            # Our own, from just before a crash.
            if record_path.exists() and record_path.read_bytes() == record:
                break
        return path

    def _insert(
        self, sql: Sql, own: bool, path: Path, key: tuple[int, int], time_s: float, header: bytes
    ) -> list[Received]:
        values = (own, path.name, *key, path.stat().st_size, time_s, header)
        return self._select(
            sql, "id = ?", sql.execute("INSERT INTO inbox VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", values).lastrowid
        )

    def _select(self, sql: Sql, where: str, *values: object) -> list[Received]:
        rows = sql.execute(f"SELECT * FROM inbox WHERE {where}", values).fetchall()
        return [Received(key, bool(own), self._folder(own) / name, *rest) for key, own, name, *rest in rows]

    def _rebuild(self, sql: Sql) -> None:
        for own in (True, False):
            files = [path for path in self._folder(own).glob("*") if path.is_file() and path.name.isprintable()]
            for path in sorted(files, key=lambda path: path.stat().st_mtime):
                known = (0, 0, b"")
                with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                    record = json.loads(self._record_of(path).read_bytes())
                    known = (record["norad_id"], record["file_id"], bytes.fromhex(record["header"]))
                self._insert(sql, own, path, known[:2], path.stat().st_mtime, known[2])
