"""What is kept of CFDP between contacts. All calls block.

For each satellite: `want/PATH` is a file that was asked for, or with a last `/` a listing; `in/…` a transaction on
its way down, or lately ended; `dir/FOLDER` the last listing; and `out` our open transactions.
"""

import contextlib
import hashlib
import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Literal

from gsd.files import write_durably
from gsd.station.jobs.file_events import Notice, arrival
from gsd.store.mailbox import Mailbox
from gsd.store.protocol_records import ProtocolRecords, Record

PROTOCOL = "cfdp"


def file_id_of(path: str) -> int:
    """Commands and the page know a file by a number."""
    return zlib.crc32(path.encode())


@dataclass
class Want:
    path: str
    changed_s: float
    """When the operator last asked for it or cancelled it."""
    state: Literal["wanted", "failed", "cancelled"] = "wanted"
    reason: str | None = None
    tries: int = 0
    sequence: int | None = None
    """Of the last request, once that has gone."""
    waited_s: float = 0.0
    """Link time with nothing coming of it."""

    @property
    def save_as(self) -> str:
        return f"listing-{file_id_of(self.path):08x}" if self.path.endswith("/") else self.path.rpartition("/")[2]


@dataclass
class Records:
    mailbox: Mailbox
    norad_id: int

    @contextlib.contextmanager
    def changing(self, *, durable: bool = True) -> Iterator[ProtocolRecords]:
        with self.mailbox.ledger.changing(durable=durable) as sql:
            yield ProtocolRecords(sql, PROTOCOL, self.norad_id)

    def read(self, prefix: str) -> dict[str, Record]:
        with self.mailbox.ledger.reading() as sql:
            return ProtocolRecords(sql, PROTOCOL, self.norad_id).starting(prefix)

    def write(self, key: str, record: Record, now_s: float, *, durable: bool) -> None:
        with self.changing(durable=durable) as records:
            records.put(key, record, now_s)

    def new_sequence(self, now_s: float) -> int:
        """One count for the station, in the database and in a file, so that the loss of either repeats no number."""
        path, last = self.mailbox.state_dir / "cfdp-sequence", 0
        with self.mailbox.ledger.changing() as sql:
            with contextlib.suppress(FileNotFoundError, ValueError):
                last = int(path.read_bytes())
            records = ProtocolRecords(sql, PROTOCOL, 0)
            sequence = max(last, (records.get("sequence") or {}).get("last", 0)) + 1
            write_durably(path, b"%d\n" % sequence)
            records.put("sequence", {"last": sequence}, now_s)
        return int(sequence)

    def deliver(self, records: ProtocolRecords, path: str, name: str, file: bytes, now_s: float) -> Notice:
        """A satellite that has missed our Finished may send the file again."""
        header = json.dumps({PROTOCOL: path, "sha256": hashlib.sha256(file).hexdigest()}).encode()
        inbox, key = self.mailbox.inbox, (self.norad_id, file_id_of(path))
        for earlier in inbox.find(records.sql, *key)[-1:]:
            if earlier.header == header and earlier.path.exists():
                return Notice("file_unchanged", f"{earlier.path.name} has come again, the same as in the inbox.")
        return arrival(inbox.deliver(records.sql, key, header, [(name, file)], now_s, own=True)[0], title=path)


def wants_in(records: ProtocolRecords) -> dict[str, Want]:
    return {each["path"]: Want(**each) for each in records.starting("want/").values()}


def put_want(records: ProtocolRecords, want: Want) -> None:
    records.put(f"want/{want.path}", asdict(want), want.changed_s)
