"""Files to upload. Each is in `outbox/` as it goes up, as `ID.PROTOCOL`, with its record in `ID.json`."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from gsd.errors import InputError
from gsd.files import write_durably
from gsd.store.ledger import Ledger, Sql
from gsd.store.schema import FIRST_PROTOCOL
from gsd.times import format_time

UploadState = Literal["queued", "sending", "sent", "failed", "cancelled"]
_WAITING = ("queued", "sending")
_MAX_WAITING = 1000


class Terms(NamedTuple):
    """The fields of an `Upload` that say where and when it may go."""

    norad_id: int | None = None
    not_before_s: float | None = None
    deadline_s: float | None = None
    origin: str | None = None


@dataclass
class Upload:
    id: int
    name: str
    to: str
    title: str
    size_bytes: int
    """With its header."""
    queued_s: float
    priority: int = 0
    norad_id: int | None = None
    """The satellite that the user chose."""
    not_before_s: float | None = None
    deadline_s: float | None = None
    origin: str | None = None
    """Tells a dropped file from any other, so that it is queued once."""
    state: UploadState = "queued"
    begun_with: int | None = None
    """The satellite that holds a part of it, as `file_id`."""
    file_id: int = 0
    sent_bytes: int = 0
    tries: int = 0
    reason: str | None = None
    protocol_state: dict[str, Any] = field(default_factory=dict)
    """What the protocol needs to continue the part that is begun."""
    protocol: str = FIRST_PROTOCOL

    @property
    def is_waiting(self) -> bool:
        return self.state in _WAITING

    def start_again(self) -> None:
        self.begun_with, self.file_id, self.sent_bytes, self.protocol_state = None, 0, 0, {}


class Outbox:
    def __init__(self, ledger: Ledger, state_dir: Path) -> None:
        self._ledger = ledger
        self._folder = state_dir / "outbox"
        ledger.rebuilders.append(self._rebuild)

    def queue(self, upload: Upload, file: bytes) -> Upload:
        """It gets its number, and is on the disk when this returns. A second file of one `origin` is not queued: the
        first is returned."""
        if upload.deadline_s is not None and upload.deadline_s <= max(upload.queued_s, upload.not_before_s or 0):
            raise InputError(f"The deadline {format_time(upload.deadline_s)} is not after now and the not-before time.")
        with self._ledger.changing() as sql:
            if upload.origin and (known := _select(sql, "origin = ?", upload.origin)):
                return known[0]
            if len(_select(sql, "state IN (?, ?)", *_WAITING)) >= _MAX_WAITING:
                raise InputError(f"{_MAX_WAITING} files are waiting already. Cancel some, or wait for a pass.")
            upload.id = sql.execute("INSERT INTO outbox (state, changed_s, record) VALUES ('', 0, '')").lastrowid or 0
            write_durably(self._path(upload), file)
            self._save(sql, upload, upload.queued_s)
        return upload

    def rows(self, limit: int) -> list[Upload]:
        """Those that wait, then the others; the newest first."""
        with self._ledger.reading() as sql:
            return _select(sql, "1 ORDER BY state IN (?, ?) DESC, id DESC LIMIT ?", *_WAITING, limit)

    def waiting(self) -> list[Upload]:
        with self._ledger.reading() as sql:
            return _select(sql, "state IN (?, ?)", *_WAITING)

    def latest_from(self, origin_prefix: str) -> Upload | None:
        with self._ledger.reading() as sql:
            return next(iter(_select(sql, "instr(origin, ?) = 1 ORDER BY id DESC LIMIT 1", origin_prefix)), None)

    def read(self, upload: Upload) -> bytes | None:
        """None if somebody has removed or changed the file."""
        try:
            data = self._path(upload).read_bytes()
        except FileNotFoundError:
            return None
        return data if len(data) == upload.size_bytes else None

    @contextlib.contextmanager
    def editing(self, upload_id: int, now_s: float) -> Iterator[Upload]:
        """Changes made in the block are on the disk when it ends."""
        with self._ledger.changing() as sql:
            if not (found := _select(sql, "id = ?", upload_id)):
                raise InputError(f"There is no upload {upload_id}. `gsd outbox` lists them.")
            yield found[0]
            self._save(sql, found[0], now_s)

    def note_progress(self, upload_id: int, sent_bytes: int) -> bool:
        """Returns whether the file is still wanted."""
        with self._ledger.changing(durable=False) as sql:
            change = "UPDATE outbox SET record = json_set(record, '$.sent_bytes', ?) WHERE id = ? AND state IN (?, ?)"
            return sql.execute(change, (sent_bytes, upload_id, *_WAITING)).rowcount > 0

    def cancel(self, upload_id: int, now_s: float) -> Upload:
        with self.editing(upload_id, now_s) as upload:
            if upload.state == "sent":
                raise InputError(f"Upload {upload_id} has been sent, and cannot be called back.")
            upload.state, upload.reason = "cancelled", None
        return upload

    def retry(self, upload_id: int, now_s: float) -> Upload:
        with self.editing(upload_id, now_s) as upload:
            if upload.is_waiting:
                raise InputError(f"Upload {upload_id} is {upload.state} already.")
            if upload.state == "sent":
                if not self._path(upload).exists():
                    raise InputError(f"Upload {upload_id} has been sent, and its copy is gone. Use `gsd send`.")
                upload.start_again()
            upload.state, upload.tries, upload.reason = "queued", 0, None
            if (upload.deadline_s or now_s) < now_s:
                upload.deadline_s = None
        return upload

    def expire(self, now_s: float) -> list[Upload]:
        """Fail the files whose deadline has passed."""
        expired = []
        for late in self.waiting():
            if late.deadline_s is not None and late.deadline_s < now_s:
                with self.editing(late.id, now_s) as upload:
                    if upload.is_waiting:
                        upload.state, upload.reason = "failed", f"Its deadline, {format_time(late.deadline_s)}, passed."
                        expired.append(upload)
        return expired

    def prune(self, before_s: float, sent_quota_bytes: int) -> None:
        """Only what the satellite has taken or the user has cancelled: the copy of any other may be the only one."""
        with self._ledger.changing() as sql:
            for upload in _select(sql, "state = 'sent' ORDER BY changed_s DESC, id DESC"):
                if (sent_quota_bytes := sent_quota_bytes - upload.size_bytes) < 0:
                    self._path(upload).unlink(missing_ok=True)
            for upload in _select(sql, "changed_s < ? AND state IN ('sent', 'cancelled')", before_s):
                self._path(upload).with_suffix(".json").unlink(missing_ok=True)
                self._path(upload).unlink(missing_ok=True)
                sql.execute("DELETE FROM outbox WHERE id = ?", (upload.id,))

    def _path(self, upload: Upload) -> Path:
        return self._folder / f"{upload.id}.{upload.protocol}"

    def _save(self, sql: Sql, upload: Upload, now_s: float) -> None:
        # The file first: a record that is ahead of the database is harmless, and one that is behind could send twice.
        write_durably(self._path(upload).with_suffix(".json"), json.dumps(dataclasses.asdict(upload)).encode())
        _put(sql, upload, now_s)

    def _rebuild(self, sql: Sql) -> None:
        for path in self._folder.glob("*.json"):
            with contextlib.suppress(ValueError, TypeError):
                _put(sql, Upload(**json.loads(path.read_bytes())), path.stat().st_mtime)
        # A file whose record is unreadable keeps its number, so that nothing overwrites it.
        numbers = [int(path.stem) for path in self._folder.glob("*.*") if path.stem.isdecimal()]
        if numbers and not _select(sql, "id >= ?", max(numbers)):
            sql.execute("INSERT INTO outbox VALUES (?, '', NULL, 0, '')", (max(numbers),))
            sql.execute("DELETE FROM outbox WHERE id = ?", (max(numbers),))


def _put(sql: Sql, upload: Upload, now_s: float) -> None:
    values = (upload.id, upload.state, upload.origin, now_s, json.dumps(dataclasses.asdict(upload)))
    sql.execute("INSERT OR REPLACE INTO outbox VALUES (?, ?, ?, ?, ?)", values)


def _select(sql: Sql, where: str, *values: object) -> list[Upload]:
    return [Upload(**json.loads(row[0])) for row in sql.execute(f"SELECT record FROM outbox WHERE {where}", values)]
