"""Our transactions with one satellite: uploads, and requests for its files.

An open upload is stored with an offset that is ahead of what has gone. After a kill it goes on from there, and the
satellite asks for the gap, so nothing that has arrived is sent again.
"""

import asyncio
from collections import Counter, deque
from dataclasses import asdict, dataclass, field
from functools import partial

from gsd.packet.cfdp import messages, pdus
from gsd.packet.cfdp.pdus import Condition, Head, Metadata
from gsd.packet.cfdp.sender import Outcome, Sender
from gsd.station.jobs.cfdp.link import Link
from gsd.station.jobs.cfdp.receiving import Receiving
from gsd.station.jobs.cfdp.records import Records, Want
from gsd.station.jobs.upload_queue import UploadQueue
from gsd.store.outbox import Upload
from gsd.store.protocol_records import Record

_AHEAD_S = 5.0
# EOFs that draw nothing before a transaction counts as forgotten: while the satellite is heard, and while not.
_UNANSWERED_HEARD, _UNANSWERED = 12, 40
_RESTARTS_A_CONTACT = 3
# In class 1 a lost frame spoils the file, so it waits for this margin, or for the best of the pass.
_CLASS_1_MARGIN_DB = 4.0
_FAULTS_OF_THE_FILE = (
    Condition.FILESTORE_REJECTION,
    Condition.FILE_CHECKSUM_FAILURE,
    Condition.FILE_SIZE_ERROR,
    Condition.UNSUPPORTED_CHECKSUM_TYPE,
    Condition.INVALID_TRANSMISSION_MODE,
    Condition.CANCEL_REQUEST_RECEIVED,
)


@dataclass
class _Open:
    sender: Sender
    upload: Upload | None = None
    want: Want | None = None
    owes_ack: bool = False
    """Finished is acknowledged only when its news is on the disk: the satellite forgets the transaction then."""


@dataclass
class Sending:
    link: Link
    records: Records
    queue: UploadQueue
    receiving: Receiving
    _open: list[_Open] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.acks = deque[tuple[Head, pdus.FinishedAck]](maxlen=8)
        self._restarts = Counter[int]()
        self._margins_db: dict[int, float] = {}
        self._stored: list[Record] = []

    async def load(self) -> None:
        stored = (await asyncio.to_thread(self.records.read, "out")).get("out", {"open": []})["open"]
        uploads, opened = {(each.id, each.file_id): each for each in await self.queue.begun()}, []
        for record in stored:
            head = Head(**record["head"])
            upload = uploads.get((record["upload_id"], head.sequence))
            file = await self.queue.read(upload) if upload else None
            same_ends = (head.source_id, head.destination_id) == (self.link.config.local_id, self.link.config.remote_id)
            if upload and file is not None and same_ends:
                sender = self._sender(head, self._metadata(head, upload, record["checksum"]), file, record["offset"])
                sender.unanswered, sender.is_resumed = record["unanswered"], True
                opened.append(_Open(sender, upload))
            elif same_ends and record["offset"] is not None:
                # A satellite that takes one transaction at a time must hear that this one is over.
                opened.append(_Open(self._sender(head, Metadata(), b"", 0)))
                opened[-1].sender.cancel()
        for record in stored:
            self.receiving.forget_request(record["head"]["sequence"])
        self._open, self._stored = opened, stored
        self.queue.set_aside |= {each.upload.id for each in opened if each.upload}

    def hear(self, head: Head, pdu: pdus.ToSender) -> bool:
        """Returns whether there is news for `tend`."""
        ours = next((each for each in self._open if head.answers(each.sender.head)), None)
        if ours:
            ours.sender.receive(head, pdu, self.link.now_s())
            ours.owes_ack |= isinstance(pdu, pdus.Finished) and head.acknowledged
        elif isinstance(pdu, pdus.Finished) and head.acknowledged:
            self.acks.append((head, pdus.FinishedAck(pdu.condition)))
        else:
            self.link.channel.drop("PDUs of a transaction that had ended")
        return ours is not None and ours.sender.outcome is not None

    def next_pdu(self) -> tuple[Sender, pdus.ToReceiver] | None:
        margin_db = self._margins_db[int(now_s := self.link.now_s())] = self.link.channel.margins_db[0]
        for each in self._open:
            sender = each.sender
            held_back = not sender.head.acknowledged and margin_db < self._class_1_margin_db()
            if not held_back and (pdu := sender.next_pdu(now_s, self.link.up_segment_bytes(sender.head))):
                return sender, pdu
        return None

    @property
    def being_asked(self) -> list[str]:
        return [each.want.path for each in self._open if each.want]

    async def tend(self) -> None:
        """Store what has become of each transaction, and begin the next."""
        await self._review()
        while len(self._open) < self.link.config.transactions and self.link.channel.usable() and await self._begin():
            pass
        await self._store(exact=False)

    async def close(self) -> None:
        await self._review()
        await self._store(exact=True)

    async def _review(self) -> None:
        for each in list(self._open):
            sender = each.sender
            if sender.outcome:
                await self._settle(each)
                self._open.remove(each)
                if each.owes_ack:
                    self.acks.append((sender.head, pdus.FinishedAck(sender.condition)))
            elif each.upload and not await self.queue.progress(each.upload, sender.arrived_bytes):
                sender.cancel()
            elif sender.unanswered >= (_UNANSWERED_HEARD if self.link.is_heard else _UNANSWERED):
                sender.cancel(Outcome.FORGOTTEN)

    async def _store(self, *, exact: bool) -> None:
        ahead_bytes = 0 if exact else round(_AHEAD_S * self.link.channel.bit_rate / 8)
        records = [
            {
                "upload_id": each.upload and each.upload.id,
                "head": asdict(each.sender.head),
                "checksum": each.sender.metadata.checksum_type,
                "offset": each.sender.resume_offset(ahead_bytes),
                "unanswered": each.sender.unanswered,
            }
            for each in self._open
        ]
        if records != self._stored:
            now_s = self.link.channel.clock.utc_s()
            await asyncio.to_thread(self.records.write, "out", {"open": records}, now_s, durable=exact)
            self._stored = records

    async def _begin(self) -> bool:
        """Requests are short, so they go first."""
        config = self.link.config
        if want := self.receiving.next_to_ask(self.being_asked):
            head = await self._new_head()
            if want.path.endswith("/"):
                request = messages.listing_request(want.path.removesuffix("/") or "/", want.save_as)
            else:
                request = messages.proxy_put_request(head, want.path, want.save_as)
            metadata = Metadata(checksum_type=config.checksum, messages=(request,))
            self._open.append(_Open(self._sender(head, metadata, b""), want=want))
            self.receiving.asked(want.path, head.sequence)
        elif upload := await self.queue.next():
            if (file := await self.queue.read(upload)) is not None:
                head = await self._new_head()
                if await self.queue.begin(upload, head.sequence, 0, {}):
                    self.queue.set_aside.add(upload.id)
                    sender = self._sender(head, self._metadata(head, upload, config.checksum), file)
                    self._open.append(_Open(sender, upload))
        else:
            return False
        return True

    async def _new_head(self) -> Head:
        config = self.link.config
        sequence = await asyncio.to_thread(self.records.new_sequence, self.link.channel.clock.utc_s())
        width = next(each for each in (1, 2, 4, 8) if each >= config.sequence_bytes and not sequence >> 8 * each)
        ids = config.local_id, config.remote_id
        return Head(*ids, sequence, config.acknowledged, config.id_width_bytes, width, config.crc)

    def _metadata(self, head: Head, upload: Upload, checksum: int) -> Metadata:
        room_bytes = max(self.link.pdu_bytes - head.overhead_bytes - 4 - len(upload.to.encode()), 1)
        name = upload.name.encode()[: min(room_bytes, 64)].decode(errors="ignore") or "f"
        return Metadata(upload.size_bytes, name, upload.to, checksum)

    def _sender(self, head: Head, metadata: Metadata, file: bytes, offset: int | None = None) -> Sender:
        return Sender(head, metadata, file, self.link.answer_s, offset, partial(self._note_fate, head))

    def _note_fate(self, head: Head, left_s: float, size_bytes: int, lost: bool) -> None:
        margin_db = next((self._margins_db[at] for at in range(int(left_s), -1, -1) if at in self._margins_db), 0.0)
        self.link.lengths.up.note(margin_db, size_bytes + self.link.overhead_bytes(head), lost)
        self.link.channel.progress.frames_lost += lost

    def _class_1_margin_db(self) -> float:
        table = self.link.channel.active.table
        margins_db = table.uplink_margin_db
        if margins_db is None or not table.usable.any():
            return -float("inf")
        return min(_CLASS_1_MARGIN_DB, float(margins_db[table.usable].max()) - 1)

    async def _settle(self, ended: _Open) -> None:
        sender, upload = ended.sender, ended.upload
        refusal = f"The satellite ended it: {sender.condition.words if sender.condition else 'incomplete'}."
        if ended.want and sender.outcome is Outcome.FORGOTTEN:
            self.receiving.forget_request(sender.head.sequence)
        elif ended.want:
            refused, taken = sender.outcome is Outcome.REFUSED, sender.outcome is Outcome.CONFIRMED
            self.receiving.request_ended(ended.want.path, refusal if refused else None, taken=taken)
        if upload is None:
            return
        if sender.outcome in (Outcome.CONFIRMED, Outcome.SENT):
            await self.queue.sent(
                upload, "It went in class 1, so it is not confirmed." if sender.outcome is Outcome.SENT else None
            )
        else:
            reason = refusal if sender.outcome is Outcome.REFUSED else "The satellite no longer has its beginning."
            await self.queue.start_again(upload, reason, is_try=sender.condition in _FAULTS_OF_THE_FILE)
            self._restarts[upload.id] += 1
            if self._restarts[upload.id] > _RESTARTS_A_CONTACT:
                return await self.queue.put_off(upload, reason)
        self.queue.set_aside.discard(upload.id)
