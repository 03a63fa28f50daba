"""What is known of one file on a satellite, and the blocks held of it."""

from dataclasses import dataclass, field
from typing import Literal

from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.header import FileHeader, parse_header
from gsd.packet.spans import Spans
from gsd.store.ledger import Sql

RemoteState = Literal["listed", "wanted", "received", "overheard", "failed", "cancelled"]


@dataclass
class Remote:
    norad_id: int
    file_id: int
    state: RemoteState = "listed"
    asked: bool = False
    """By the operator, not by a rule."""
    priority: int = 0
    tries: int = 0
    reason: str | None = None
    seen_s: float = 0.0
    header: FileHeader | None = None
    held: Spans = field(default_factory=Spans)

    @property
    def key(self) -> tuple[int, int]:
        return self.norad_id, self.file_id

    @property
    def is_complete(self) -> bool:
        return self.state in ("received", "overheard")

    @property
    def size_bytes(self) -> int | None:
        return self.header.size_bytes if self.header else None

    @property
    def received_bytes(self) -> int:
        """Header included."""
        return self.size_bytes or 0 if self.is_complete else self.held.count(0, self.size_bytes or self.held.end)

    def save(self, sql: Sql) -> None:
        header = self.header
        values = (*self.key, self.state, self.asked, self.priority, self.tries, self.reason, self.seen_s)
        more = (header and header.raw, self.held.to_bytes(), self.held.total, header and header.uploaded_s)
        sql.execute(f"INSERT OR REPLACE INTO remote VALUES ({', '.join('?' * 12)})", values + more)

    def add(self, sql: Sql, block: FileBlock) -> None:
        """Only what is not held yet, so that stored blocks never overlap."""
        for start, end in self.held.gaps(block.offset, min(block.end, self.size_bytes or block.end)):
            data = block.data[start - block.offset : end - block.offset]
            sql.execute("INSERT OR REPLACE INTO block VALUES (?, ?, ?, ?)", (*self.key, start, data))
            self.held.add(start, end)

    def blocks(self, sql: Sql, start: int, end: int) -> list[FileBlock]:
        """Those that begin in this span."""
        query = (
            "SELECT start, data FROM block WHERE norad_id = ? AND file_id = ? AND start >= ? AND start < ? "
            "ORDER BY start"
        )
        return [FileBlock(self.file_id, *row) for row in sql.execute(query, (*self.key, start, end))]

    def prefix(self, sql: Sql, limit_bytes: int) -> bytes:
        end = min(self.held.prefix, limit_bytes)
        return b"".join(block.data for block in self.blocks(sql, 0, end))[:end]

    def drop(self, sql: Sql, before: int = 2**32) -> None:
        """Forget the blocks that begin before this offset."""
        for block in self.blocks(sql, 0, before) if before < self.held.end else ():
            self.held.remove(block.offset, block.end)
        if before >= self.held.end:
            self.held = Spans()
        sql.execute("DELETE FROM block WHERE norad_id = ? AND file_id = ? AND start < ?", (*self.key, before))


def select_remote(sql: Sql, where: str, *values: object) -> list[Remote]:
    found = []
    for *plain, header, held, _, _ in sql.execute(f"SELECT * FROM remote WHERE {where}", values):
        found.append(remote := Remote(*plain))
        remote.header, remote.held = parse_header(header) if header else None, Spans.from_bytes(held)
    return found


def remote_file(sql: Sql, norad_id: int, file_id: int) -> Remote:
    """A blank one if nothing is known."""
    return next(iter(select_remote(sql, "norad_id = ? AND file_id = ?", norad_id, file_id)), Remote(norad_id, file_id))
