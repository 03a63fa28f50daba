"""One satellite's transactions with us, and the files that we want of it.

EOF is acknowledged only when it is on the disk, and Finished is sent only when the file is in the inbox.
"""

import asyncio
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace

from gsd.packet.cfdp import pdus
from gsd.packet.cfdp.messages import read_listing
from gsd.packet.cfdp.pdus import Condition, Head
from gsd.packet.cfdp.receiver import Receiver
from gsd.packet.spans import Spans
from gsd.station.jobs.cfdp.incoming import Incoming
from gsd.station.jobs.cfdp.link import Link
from gsd.station.jobs.cfdp.records import Records, Want, put_want, wants_in
from gsd.station.jobs.file_events import Notice
from gsd.store.protocol_records import Record

_MAX_OPEN, _REMEMBERED = 32, 64
# All in link time.
_INACTIVE_S, _CLASS_1_INACTIVE_S = 1500.0, 60.0
_ASK_AGAIN_HEARD_S, _ASK_AGAIN_S = 60.0, 300.0
# The answer to a request that was cancelled may begin this much later.
_UNDER_WAY_S = 60.0
_NOTHING_CAME = "The satellite took the request, and sent nothing. Check the path."


@dataclass
class Receiving:
    link: Link
    records: Records
    tries: int

    def __post_init__(self) -> None:
        self._all: list[Incoming] = []
        """The oldest first."""
        self._gone: list[str] = []
        self._wants: dict[str, Want] = {}
        self._taken: set[str] = set()
        self._tended_s = 0.0
        self.data_heard_s = 0.0
        """A contact begins as if data had just come: the satellite may be about to go on."""

    async def load(self) -> None:
        limits = self.link.config.max_download_bytes, self.link.answer_s
        stored = await asyncio.to_thread(self.records.read, "in/")
        self._all = [Incoming.from_record(key, record, *limits) for key, record in stored.items()]
        await self._store()

    def hear(self, head: Head, pdu: pdus.ToReceiver) -> bool:
        """Returns whether there is news for `tend`."""
        link, channel = self.link, self.link.channel
        incoming = next((each for each in reversed(self._all) if each.receiver.head.sequence == head.sequence), None)
        if incoming is None or incoming.receiver.is_another(pdu):
            if isinstance(pdu, pdus.FinishedAck):
                channel.drop("PDUs of a transaction that had ended")
                return False
            incoming = self._open(head, incoming)
        receiver = incoming.receiver
        lost_before = receiver.lost_segments
        channel.progress.bytes_down += (new_bytes := incoming.hear(pdu))
        incoming.find_path(list(self._wants.values()))
        if isinstance(pdu, pdus.Data):
            self.data_heard_s, lost = link.now_s(), receiver.lost_segments - lost_before
            channel.progress.frames_lost += lost
            channel.drop("segments that were held already, or refused", not new_bytes)
            link.lengths.down.note(channel.margins_db[1], len(pdu.data) + link.overhead_bytes(head), False)
            # A long gap is a pause of ours, not a trait of the link.
            if 0 < lost <= 8:
                link.lengths.down.note(
                    channel.margins_db[1], receiver.segment_bytes + link.overhead_bytes(head), True, lost
                )
        elif isinstance(pdu, pdus.Metadata) and receiver.condition is None:
            self.data_heard_s = link.now_s()
            if incoming.notes.asks_of_us:
                receiver.finish(Condition.FILESTORE_REJECTION)
        if want := self._wants.get(incoming.path):
            want.waited_s = 0.0
        return isinstance(pdu, pdus.Eof) or receiver.is_whole or (receiver.condition is not None and not incoming.told)

    def next_pdu(self) -> tuple[Receiver, pdus.ToSender] | None:
        link, now_s = self.link, self.link.now_s()
        for each in self._all:
            receiver = each.receiver
            if receiver.is_quiet or (receiver.eof and receiver.condition is None and not each.eof_stored):
                continue
            pdu_bytes = link.up_segment_bytes(receiver.head) + receiver.head.overhead_bytes
            segment_bytes = link.down_segment_bytes(receiver.head, receiver.segment_bytes or link.pdu_bytes)
            if pdu := receiver.next_pdu(now_s, self.data_heard_s, pdu_bytes, segment_bytes):
                return receiver, pdu
        return None

    def next_to_ask(self, being_asked: Collection[str]) -> Want | None:
        """A path that has drawn nothing waits behind the others."""
        wanted = [each for each in self._wants.values() if each.state == "wanted"]
        coming = {
            each.path
            for each in self._all
            if each.receiver.condition is None and not self._overdue(each.receiver.silent_s)
        }
        under_way = {each.path for each in wanted if each.sequence is not None or each.path in coming} | {*being_asked}
        if len(under_way) >= self.link.config.transactions:
            return None
        return min((each for each in wanted if each.path not in under_way), key=lambda each: each.tries, default=None)

    def asked(self, path: str, sequence: int) -> None:
        if want := self._wants.get(path):
            want.sequence, want.waited_s = sequence, 0.0
        self._taken.discard(path)

    def forget_request(self, sequence: int) -> None:
        """One that never got through is made again."""
        for want in self._wants.values():
            if want.sequence == sequence:
                want.sequence = None

    def request_ended(self, path: str, refusal: str | None, *, taken: bool) -> None:
        if want := self._wants.get(path):
            want.waited_s = 0.0
            if refusal:
                self._failed(want, refusal)
            elif taken:
                self._taken.add(path)

    async def tend(self, being_asked: Collection[str] = ()) -> None:
        now_s = self.link.now_s()
        # While one file comes, the others are waiting their turn.
        idle_s = max(now_s - max(self._tended_s, self.data_heard_s + self.link.answer_s), 0)
        self._tended_s = now_s
        for each in self._all:
            if each.receiver.condition is None:
                each.receiver.silent_s += idle_s
                each.changes += idle_s > 0
                self._end_if_due(each)
            if each.receiver.condition is not None and not each.told:
                self._tell_end(each)
        for want in self._wants.values():
            if want.state == "wanted" and want.sequence is not None and want.path not in being_asked:
                want.waited_s += idle_s
                self._ask_again_if_due(want)
        await self._store()
        for each in [each for each in self._all if each.receiver.is_whole and each.eof_stored and not each.unstored]:
            await self._complete(each)

    def _open(self, head: Head, replaced: Incoming | None) -> Incoming:
        """Whatever is sent, no more than a few are kept."""
        unfinished = [each for each in self._all if each.receiver.condition is None]
        ended = [each for each in self._all if each.receiver.condition is not None]
        dropped = {replaced, *ended[:-_REMEMBERED]}
        if len(unfinished) >= _MAX_OPEN:
            dropped.add(min(unfinished, key=lambda each: each.receiver.held.total))
            self.link.channel.drop(f"the smallest of more than {_MAX_OPEN} unfinished transactions")
        self._gone += [each.key for each in dropped if each]
        now_s = self.link.channel.clock.utc_s()
        receiver = Receiver(head, self.link.config.max_download_bytes, self.link.answer_s)
        incoming = Incoming(f"in/{head.sequence}/{now_s:.6f}", receiver, now_s)
        self._all = [*(each for each in self._all if each not in dropped), incoming]
        return incoming

    def _overdue(self, waited_s: float) -> bool:
        return waited_s > max(_ASK_AGAIN_HEARD_S if self.link.is_heard else _ASK_AGAIN_S, 10 * self.link.answer_s)

    def _end_if_due(self, incoming: Incoming) -> None:
        receiver, want = incoming.receiver, self._wants.get(incoming.path)
        cancelled = want and want.state == "cancelled" and incoming.began_s < want.changed_s + _UNDER_WAY_S
        further = (
            each.path == incoming.path
            and each.receiver.held.total > receiver.held.total
            and not self._overdue(each.receiver.silent_s)
            for each in self._all
            if each.receiver.condition is None and each.receiver.metadata == receiver.metadata
        )
        if cancelled or (want and any(further)):
            receiver.finish(Condition.CANCEL_REQUEST_RECEIVED)
            incoming.told, incoming.changes = True, 1
        elif receiver.metadata and not incoming.name and not receiver.eof and receiver.silent_s > 2 * receiver.answer_s:
            # Some send messages with no EOF after them.
            incoming.hear(pdus.Eof(0, 0))
        elif receiver.silent_s > (
            _INACTIVE_S if receiver.head.acknowledged or not receiver.eof else _CLASS_1_INACTIVE_S
        ):
            receiver.finish(Condition.INACTIVITY_DETECTED)

    def _tell_end(self, incoming: Incoming) -> None:
        """Of one that brought no file."""
        receiver, want = incoming.receiver, self._wants.get(incoming.path)
        assert receiver.condition is not None
        incoming.told, incoming.changes = True, 1
        if incoming.notes.asks_of_us or (receiver.metadata and receiver.metadata.changes_store):
            self.link.channel.drop("requests to read or change this station's files, which are refused")
            return
        if receiver.metadata is None and not receiver.held and receiver.condition is not Condition.FILESTORE_REJECTION:
            self.link.channel.drop("PDUs of a transaction that had ended")
            return
        too_large = receiver.condition is Condition.FILESTORE_REJECTION and not (
            receiver.eof and receiver.eof.condition
        )
        reason = f"It ended after {receiver.held.total} bytes: {receiver.condition.words}."
        if too_large:
            reason = f"It goes past cfdp.max_download_bytes, which is {receiver.limit_bytes}."
        if want is None or want.state != "wanted":
            incoming.failure = reason
            self.link.channel.tell(Notice("file_failed", f"{incoming.path or incoming.name} did not arrive. {reason}"))
        elif receiver.condition is not Condition.INACTIVITY_DETECTED or not receiver.head.acknowledged:
            self._failed(want, reason, final=too_large)

    def _ask_again_if_due(self, want: Want) -> None:
        begun = any(each.path == want.path and each.receiver.condition is None for each in self._all)
        # It has just answered the request, so it is in view, whether or not it has a beacon.
        if want.path in self._taken and not begun and want.waited_s > max(_ASK_AGAIN_HEARD_S, 10 * self.link.answer_s):
            self._failed(want, _NOTHING_CAME)
        elif self._overdue(want.waited_s):
            want.sequence = None

    def _failed(self, want: Want, reason: str, *, final: bool = False) -> None:
        want.tries, want.sequence, want.reason = want.tries + 1, None, reason
        if want.state == "wanted" and (final or want.tries >= self.tries):
            want.state = "failed"
            self.link.channel.tell(Notice("file_failed", f"{want.path} was not fetched. {reason}"))

    async def _store(self) -> None:
        changed = [(each, each.changes, each.to_record(), list(each.unstored)) for each in self._all if each.changes]
        gone, wants = list(self._gone), {path: replace(each) for path, each in self._wants.items()}
        durable = any(record["eof"] and not each.eof_stored for each, _, record, _ in changed)

        def store(now_s: float) -> dict[str, Want]:
            with self.records.changing(durable=durable) as records:
                for key in gone:
                    records.remove(key)
                for each, _, record, pieces in changed:
                    records.put(each.key, record, now_s)
                    records.add_pieces(each.key, pieces)
                    if record["condition"] is not None:
                        records.remove_pieces(each.key)
                stored = wants_in(records)
                for path, want in wants.items():
                    # Else the operator has spoken since.
                    if path in stored and stored[path].changed_s == want.changed_s and stored[path] != want:
                        put_want(records, want)
                return stored

        stored = await asyncio.to_thread(store, self.link.channel.clock.utc_s())
        del self._gone[: len(gone)]
        for each, changes, record, pieces in changed:
            each.changes, each.eof_stored = max(each.changes - changes, 0), record["eof"] is not None
            del each.unstored[: len(pieces)]
        ours = self._wants
        self._wants = {
            path: ours[path] if path in ours and ours[path].changed_s == want.changed_s else want
            for path, want in stored.items()
        }

    async def _complete(self, incoming: Incoming) -> None:
        receiver, failure = incoming.receiver, incoming.notes.failure
        record, now_s = incoming.to_record(), self.link.channel.clock.utc_s()
        held, condition, notice = await asyncio.to_thread(self._deliver, incoming, record, now_s)
        if condition is None:
            # The database was lost in this contact.
            receiver.held = held
            return
        receiver.finish(condition)
        incoming.told, incoming.changes = not condition, 1
        if notice:
            self.link.channel.tell(notice)
        if want := self._wants.get(incoming.path):
            if failure:
                self._failed(want, failure, final=True)
            elif incoming.name and not condition:
                del self._wants[want.path]
                for other in self._all:
                    if other.path == want.path and other.receiver.condition is None:
                        other.receiver.finish(Condition.CANCEL_REQUEST_RECEIVED)
                        other.told, other.changes = True, 1

    def _deliver(
        self, incoming: Incoming, record: Record, now_s: float
    ) -> tuple[Spans, Condition | None, Notice | None]:
        """Blocks. The file, the end of its transaction and the end of the wish for it are stored as one."""
        file, held, notice, path = bytearray(record["size_bytes"]), Spans(), None, incoming.path
        with self.records.changing() as records:
            for start, data in records.pieces(incoming.key):
                file[start : start + len(data)] = data
                held.add(start, start + len(data))
            if held.prefix < len(file):
                return held, None, None
            condition = incoming.receiver.check(body := bytes(file))
            if incoming.name and not condition and not incoming.notes.failure:
                if path.endswith("/"):
                    entries = read_listing(path, body.decode(errors="replace"))
                    records.put(f"dir/{path}", {"entries": list(map(asdict, entries))}, now_s)
                else:
                    notice = self.records.deliver(records, path or incoming.name, incoming.name, body, now_s)
                records.remove(f"want/{path}")
            records.put(incoming.key, record | {"condition": condition}, now_s)
            records.remove_pieces(incoming.key)
        return held, condition, notice
