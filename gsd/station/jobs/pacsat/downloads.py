"""The satellites' directories, and files on their way down: collected, checked and handed to the inbox."""

import contextlib
from dataclasses import dataclass, field

from gsd.config.transfers import TransfersConfig
from gsd.errors import InputError
from gsd.files import safe_name
from gsd.packet.pacsat.bodies import unzipped
from gsd.packet.pacsat.broadcast import END_OF_TIME_S, FileBlock
from gsd.packet.pacsat.collector import Harvest
from gsd.packet.pacsat.directory import Listing
from gsd.packet.pacsat.header import (
    MAX_FILE_BYTES,
    MAX_HEADER_BYTES,
    ZIP,
    BadHeaderError,
    FileHeader,
    ShortHeaderError,
    checksum,
    parse_header,
)
from gsd.packet.pacsat.requester import Want
from gsd.packet.spans import Span, Spans
from gsd.station.jobs.file_events import Notice, arrival
from gsd.station.jobs.pacsat.fetch_rules import ASKED_PRIORITY, fetch_priority
from gsd.station.jobs.pacsat.remote_files import Remote, remote_file, select_remote
from gsd.store.inbox import Received
from gsd.store.ledger import Sql
from gsd.store.mailbox import Mailbox

_MAX_WANTS = 50
# Some years of a busy satellite.
_MAX_LISTED = 50_000
# What a part of a file takes up beyond its bytes, so that many tiny parts cannot get round the quota.
_ROW_BYTES = 300


@dataclass
class News:
    notices: list[Notice] = field(default_factory=list)
    unneeded_blocks: int = 0
    """Of files that are whole or given up."""


def _header_in(start: bytes, ignore_checksum: bool) -> FileHeader | None:
    try:
        header = parse_header(start)
    except BadHeaderError:
        return None
    return header if header.checksum_ok or ignore_checksum else None


def given_up(remote: Remote) -> Notice:
    return Notice("download_failed", f"File {remote.file_id} was given up. {remote.reason}")


class Downloads:
    def __init__(self, callsign: str, config: TransfersConfig, mailbox: Mailbox) -> None:
        self._callsign = callsign
        self._config = config
        self._ledger = mailbox.ledger
        self._inbox = mailbox.inbox
        self.revision = mailbox.ledger.revision

    def begin(self, norad_id: int) -> Spans:
        """What the directory covers. If the rules have changed, they are first applied to the files listed."""
        rules = self._callsign + self._config.model_dump_json(include={"fetch", "fetch_to_me"})
        with self._ledger.changing(durable=False) as sql:
            row = sql.execute("SELECT covered, rules FROM satellite WHERE norad_id = ?", (norad_id,)).fetchone()
            covered, applied = row or (b"", None)
            if applied != rules:
                for remote in select_remote(
                    sql, "norad_id = ? AND state IN ('listed', 'wanted') AND NOT asked", norad_id
                ):
                    self._apply_rules(remote)
                    remote.save(sql)
                sql.execute("INSERT OR REPLACE INTO satellite VALUES (?, ?, ?)", (norad_id, covered, rules))
        return Spans.from_bytes(covered)

    def to_check(self, norad_id: int, count: int) -> list[Span]:
        """Stretches of the directory to ask for again, in case the satellite's clock has gone back: the next `count`
        files in turn, and the few that follow the one with the highest number, where new ones would then appear."""
        key, listed = f"checked_to/{norad_id}", "FROM remote WHERE norad_id = ? AND uploaded_s IS NOT NULL"
        with self._ledger.changing(durable=False) as sql:

            def stretch(start_s: int, files: int) -> Span:
                query = f"SELECT uploaded_s {listed} AND uploaded_s >= ? ORDER BY uploaded_s LIMIT 1 OFFSET ?"
                row = sql.execute(query, (norad_id, start_s, files)).fetchone()
                return start_s, row[0] if row else END_OF_TIME_S

            latest = sql.execute(f"SELECT uploaded_s {listed} ORDER BY file_id DESC LIMIT 1", (norad_id,)).fetchone()
            if latest is None:
                return []
            row = sql.execute("SELECT value FROM setting WHERE key = ?", (key,)).fetchone()
            in_turn = stretch(int(row[0]) if row else 0, count)
            sql.execute("INSERT OR REPLACE INTO setting VALUES (?, ?)", (key, in_turn[1] % END_OF_TIME_S))
            return list(Spans([in_turn, stretch(latest[0] + 1, 2)]))

    def wants(self, norad_id: int) -> list[Want]:
        """By priority; then those already begun, then the newest."""
        order = "ORDER BY priority DESC, held_bytes > 0 DESC, file_id DESC LIMIT ?"
        with self._ledger.reading() as sql:
            found = select_remote(sql, f"state = 'wanted' AND norad_id = ? {order}", norad_id, _MAX_WANTS)
        return [Want(each.file_id, each.size_bytes, each.held) for each in found]

    def take(self, norad_id: int, harvest: Harvest, now_s: float, *, ignore_checksum: bool = False) -> News:
        """Store what was heard, and deliver the files that it completes."""
        news = News()
        touched: dict[int, Remote] = {}
        # A file is on the disk before its row, and a row lost to a power cut finds that file again.
        with self._ledger.changing(durable=False) as sql:
            for item in harvest.heard:
                if (remote := touched.get(item.file_id)) is None:
                    remote = touched[item.file_id] = remote_file(sql, norad_id, item.file_id)
                remote.seen_s = now_s
                header = (
                    _header_in(item.data, ignore_checksum) if isinstance(item, FileBlock) and not item.offset else None
                )
                if header := item.header if isinstance(item, Listing) else header:
                    # A log on the satellite grows. What was whole before is delivered first.
                    if remote.header and not remote.header.same_file(header):
                        self._advance(sql, remote, news, ignore_checksum)
                    self._learn(sql, remote, header)
                if isinstance(item, FileBlock) and remote.state in ("listed", "wanted"):
                    remote.add(sql, item)
                elif isinstance(item, FileBlock):
                    news.unneeded_blocks += 1
            for remote in touched.values():
                self._advance(sql, remote, news, ignore_checksum)
                remote.save(sql)
            if harvest.covered is not None:
                sql.execute(
                    "UPDATE satellite SET covered = ? WHERE norad_id = ?", (harvest.covered.to_bytes(), norad_id)
                )
            self._keep_quota(sql)
        return news

    def want(self, norad_id: int, file_id: int, now_s: float) -> Remote:
        """Ask for a file, or for one that failed once more. One that was overheard whole moves to the inbox."""
        with self._ledger.changing() as sql:
            remote = remote_file(sql, norad_id, file_id)
            copies = self._copies(sql, remote.key, remote.header) if remote.header else []
            copy = next((each for each in copies if each.path.exists()), None)
            if copy and not copy.own:
                self._deliver(sql, remote.key, parse_header(copy.header), copy.path.read_bytes(), now_s, own=True)
                self._inbox.remove_overheard(sql, copy)
            remote.state = "received" if copy else "wanted"
            remote.asked, remote.priority, remote.tries, remote.reason, remote.seen_s = (
                True,
                ASKED_PRIORITY,
                0,
                None,
                now_s,
            )
            remote.save(sql)
        return remote

    def cancel(self, norad_id: int, file_id: int) -> None:
        with self._ledger.changing() as sql:
            remote = remote_file(sql, norad_id, file_id)
            if remote.state != "wanted":
                raise InputError(f"File {file_id} is not being fetched. `gsd inbox` lists those that are.")
            remote.state = "cancelled"
            remote.save(sql)

    def fail(self, norad_id: int, file_id: int, reason: str) -> Remote:
        with self._ledger.changing() as sql:
            remote = remote_file(sql, norad_id, file_id)
            if remote.state == "wanted":
                remote.state, remote.reason = "failed", reason
                remote.save(sql)
        return remote

    def rows(self, limit: int) -> list[Remote]:
        """Files being fetched, and those that failed or were cancelled."""
        where = "state IN ('wanted', 'failed', 'cancelled')"
        with self._ledger.reading() as sql:
            return select_remote(sql, f"{where} ORDER BY state = 'wanted' DESC, seen_s DESC LIMIT ?", limit)

    def directory(self, limit: int, norad_id: int | None = None) -> list[Remote]:
        """The newest first."""
        where = "uploaded_s IS NOT NULL AND coalesce(?, norad_id) = norad_id ORDER BY uploaded_s DESC LIMIT ?"
        with self._ledger.reading() as sql:
            return select_remote(sql, where, norad_id, limit)

    def describe(self, norad_id: int, file_id: int) -> tuple[Remote, list[Received]]:
        """What is known of it now, and every file that has arrived under its number."""
        with self._ledger.reading() as sql:
            remote = remote_file(sql, norad_id, file_id)
            return remote, self._inbox.find(sql, *remote.key)

    def read_blocks(self, norad_id: int, file_id: int, holes: list[Span], limit_bytes: int) -> list[FileBlock]:
        """What this station has of the parts that another lacks."""
        with self._ledger.reading() as sql:
            remote = remote_file(sql, norad_id, file_id)
            if remote.is_complete and remote.header:
                header, copies = remote.header, self._copies(sql, remote.key, remote.header)
                whole = header.raw.ljust(header.body_offset, b"\0")
                with contextlib.suppress(OSError, IndexError):
                    whole += copies[0].path.read_bytes()
                # One that was unpacked, or edited since, is not what was broadcast.
                intact = (
                    len(whole) == header.size_bytes and checksum(whole[header.body_offset :]) == header.body_checksum
                )
                held = [FileBlock(file_id, 0, whole)] if intact else []
            else:
                held = remote.blocks(sql, 0, remote.held.end)
        unwanted = Spans(Spans(holes).gaps(0, MAX_FILE_BYTES))
        found: list[FileBlock] = []
        for block in held:
            for start, end in unwanted.gaps(block.offset, block.end):
                if (end := min(end, start + limit_bytes)) > start:
                    found.append(FileBlock(file_id, start, block.data[start - block.offset : end - block.offset]))
                    limit_bytes -= end - start
        return found

    def prune(self, before_s: float) -> None:
        """Forget old listings. The directory still covers their times, so they are not asked for again."""
        with self._ledger.changing() as sql:
            row = sql.execute(
                "SELECT seen_s FROM remote ORDER BY seen_s DESC LIMIT 1 OFFSET ?", (_MAX_LISTED,)
            ).fetchone()
            before_s = max(before_s, row[0]) if row else before_s
            old = "FROM remote WHERE seen_s < ? AND state != 'wanted'"
            sql.execute(f"DELETE FROM block WHERE (norad_id, file_id) IN (SELECT norad_id, file_id {old})", (before_s,))
            sql.execute(f"DELETE {old}", (before_s,))

    def _copies(self, sql: Sql, key: tuple[int, int], header: FileHeader) -> list[Received]:
        found = ((each, _header_in(each.header, ignore_checksum=True)) for each in self._inbox.find(sql, *key))
        return [each for each, its in found if its and its.same_file(header)]

    def _deliver(
        self, sql: Sql, key: tuple[int, int], header: FileHeader, body: bytes, now_s: float, *, own: bool
    ) -> list[Received]:
        """The station's own ZIP files are unpacked; other people's are kept as they came."""
        name, is_zip = safe_name(header.name, f"{key[1]:x}"), header.compression == ZIP
        members = unzipped(body, self._config.max_unpacked_bytes) if own and is_zip else None
        members = members or [(name + ".zip" * (is_zip and not name.lower().endswith(".zip")), body)]
        files = [(safe_name(member, name), data) for member, data in members]
        return self._inbox.deliver(sql, key, header.raw, files, now_s, own=own)

    def _apply_rules(self, remote: Remote) -> None:
        if remote.header and not remote.asked and remote.state in ("listed", "wanted"):
            priority = fetch_priority(self._callsign, self._config, remote.header)
            remote.state, remote.priority = "listed" if priority is None else "wanted", priority or 0

    def _learn(self, sql: Sql, remote: Remote, header: FileHeader) -> None:
        known, remote.header = remote.header, header
        if known and known.same_file(header):
            return
        if known:
            # The number has been given to another file, or the file has grown.
            remote.drop(sql)
            remote.asked &= remote.state == "wanted"
            remote.state, remote.tries, remote.reason = "wanted" if remote.asked else "listed", 0, None
        self._apply_rules(remote)
        # It may have arrived before the database was lost.
        if (copies := self._copies(sql, remote.key, header)) and (copies[0].own or remote.state == "listed"):
            remote.drop(sql)
            remote.state = "received" if copies[0].own else "overheard"

    def _advance(self, sql: Sql, remote: Remote, news: News, ignore_checksum: bool) -> None:
        if remote.header is None and (found := _header_in(remote.prefix(sql, MAX_HEADER_BYTES), ignore_checksum)):
            self._learn(sql, remote, found)
        size_bytes = remote.size_bytes
        try:
            if size_bytes is None and remote.held.prefix:
                with contextlib.suppress(ShortHeaderError):
                    size_bytes = parse_header(remote.prefix(sql, MAX_HEADER_BYTES)).size_bytes
            if size_bytes is None or remote.held.prefix < size_bytes or remote.state not in ("listed", "wanted"):
                return
            data = remote.prefix(sql, size_bytes)
            header = parse_header(data)
        except BadHeaderError:
            return self._spoilt(sql, remote, news, "It has no valid header.")
        body = data[header.body_offset :]
        if header.size_bytes != size_bytes or checksum(body) != header.body_checksum:
            return self._spoilt(sql, remote, news, "Its body's checksum is wrong.")
        if not (header.checksum_ok or ignore_checksum):
            # A header changes with its download count, so parts from two passes may not fit. The body is good.
            return self._spoilt(sql, remote, news, "Its header's checksum is wrong.", before=header.body_offset)
        own = remote.state == "wanted"
        delivered = self._deliver(sql, remote.key, header, body, remote.seen_s, own=own)
        news.notices += [arrival(each, header.source, header.title, header.file_type) for each in delivered if own]
        remote.drop(sql)
        remote.state, remote.header, remote.reason = "received" if own else "overheard", header, None

    def _spoilt(self, sql: Sql, remote: Remote, news: News, reason: str, before: int = 2**32) -> None:
        remote.drop(sql, before)
        remote.tries, remote.reason = remote.tries + 1, reason
        if remote.state == "wanted" and remote.tries >= self._config.tries:
            remote.state = "failed"
            news.notices.append(given_up(remote))

    def _keep_quota(self, sql: Sql) -> None:
        parts = "held_bytes > 0 AND state != 'wanted'"
        used = f"""SELECT (SELECT total(held_bytes + {_ROW_BYTES} + length(held) * 8) FROM remote WHERE {parts})
            + (SELECT total(size_bytes + {_ROW_BYTES}) FROM inbox WHERE own = 0)"""
        while sql.execute(used).fetchone()[0] > self._config.overheard_quota_bytes:
            part = next(iter(select_remote(sql, f"{parts} ORDER BY seen_s LIMIT 1")), None)
            whole = self._inbox.oldest_overheard(sql)
            if whole and not (part and part.seen_s < whole.received_s):
                self._inbox.remove_overheard(sql, whole)
                change = "UPDATE remote SET state = 'listed' WHERE norad_id = ? AND file_id = ? AND state = 'overheard'"
                sql.execute(change, (whole.norad_id, whole.file_id))
            elif part:
                part.drop(sql)
                part.save(sql)
                sql.execute("DELETE FROM remote WHERE norad_id = ? AND file_id = ? AND header IS NULL", part.key)
