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
from gsd.packet.pacsat.bodies import unzipped
from gsd.packet.pacsat.header import ZIP, BadHeaderError, FileHeader, parse_header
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
    header: FileHeader | None
    """None for a file whose record was lost."""


class Inbox:
    def __init__(self, ledger: Ledger, state_dir: Path, max_unpacked_bytes: int) -> None:
        self._ledger = ledger
        self._state_dir = state_dir.absolute()
        self._max_unpacked_bytes = max_unpacked_bytes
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

    def find(self, sql: Sql, norad_id: int, file_id: int, header: FileHeader | None = None) -> list[Received]:
        found = self._select(sql, "norad_id = ? AND file_id = ? ORDER BY own DESC, id", norad_id, file_id)
        return [each for each in found if each.header and each.header.same_file(header or each.header)]

    def deliver(
        self, sql: Sql, norad_id: int, file_id: int, header: FileHeader, body: bytes, now_s: float, *, own: bool
    ) -> list[Received]:
        """The station's own ZIP files are unpacked; other people's are kept as they came."""
        name = safe_name(header.name, f"{file_id:x}")
        members = unzipped(body, self._max_unpacked_bytes) if own and header.compression == ZIP else None
        if members is None:
            members = [(name + ".zip" * (header.compression == ZIP and not name.lower().endswith(".zip")), body)]
        delivered = []
        for part, (member, data) in enumerate(members):
            record = {"norad_id": norad_id, "file_id": file_id, "part": part, "header": header.raw.hex()}
            path = self._write(sql, own, safe_name(member, name), data, json.dumps(record).encode())
            delivered += self._insert(sql, own, path, norad_id, file_id, now_s, header.raw)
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
        self, sql: Sql, own: bool, path: Path, norad_id: int, file_id: int, time_s: float, header: bytes
    ) -> list[Received]:
        values = (own, path.name, norad_id, file_id, path.stat().st_size, time_s, header)
        return self._select(
            sql, "id = ?", sql.execute("INSERT INTO inbox VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", values).lastrowid
        )

    def _select(self, sql: Sql, where: str, *values: object) -> list[Received]:
        rows = sql.execute(f"SELECT * FROM inbox WHERE {where}", values).fetchall()
        return [
            Received(
                key,
                bool(own),
                self._folder(own) / name,
                norad_id,
                file_id,
                size_bytes,
                at_s,
                parse_header(header) if header else None,
            )
            for key, own, name, norad_id, file_id, size_bytes, at_s, header in rows
        ]

    def _rebuild(self, sql: Sql) -> None:
        for own in (True, False):
            files = [path for path in self._folder(own).glob("*") if path.is_file() and path.name.isprintable()]
            for path in sorted(files, key=lambda path: path.stat().st_mtime):
                known = (0, 0, b"")
                with contextlib.suppress(OSError, ValueError, KeyError, TypeError, BadHeaderError):
                    record = json.loads(self._record_of(path).read_bytes())
                    known = (record["norad_id"], record["file_id"], parse_header(bytes.fromhex(record["header"])).raw)
                self._insert(sql, own, path, known[0], known[1], path.stat().st_mtime, known[2])
