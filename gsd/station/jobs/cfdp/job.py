"""The job of a contact with a CFDP entity: files go both ways at once."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from gsd.config.cfdp import CfdpConfig
from gsd.link.frame_length import FrameLengths
from gsd.packet.cfdp import framing, pdus
from gsd.packet.cfdp.pdus import BadPduError, Head
from gsd.packet.cfdp.sender import Sender
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.jobs.cfdp.link import Link
from gsd.station.jobs.cfdp.receiving import Receiving
from gsd.station.jobs.cfdp.records import Records
from gsd.station.jobs.cfdp.sending import Sending
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_events import Notice
from gsd.station.jobs.upload_queue import UploadQueue
from gsd.store.database import StoreError

_STORE_S = 2.0
_LAST_STORE_S = 0.8
_LOOK_S = 0.25
_OTHER_IDS = "PDUs between other entities than cfdp.local_id and cfdp.remote_id"


class CfdpJob:
    def __init__(
        self, call: str, channel: Channel, records: Records, queue: UploadQueue, lengths: FrameLengths, tries: int
    ) -> None:
        config = channel.satellite.cfdp
        assert config is not None
        self._channel = channel
        self._link = Link(channel, config, _framing(call, config), lengths)
        self._receiving = Receiving(self._link, records, tries)
        self._sending = Sending(self._link, records, queue, self._receiving)
        self._to_send, self._to_tend = WakeEvent(), WakeEvent()

    async def run(self) -> None:
        with self._channel.frames() as frames:
            while not await self._guarded(self._load):
                await asyncio.sleep(_STORE_S)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_tending())
                tasks.create_task(self._keep_sending())
                while True:
                    try:
                        self._hear(*pdus.decode(self._link.framing.unwrap(await frames.get())))
                    except BadPduError as error:
                        self._channel.drop(str(error))

    def _hear(self, head: Head, pdu: pdus.Body) -> None:
        config, progress = self._link.config, self._channel.progress
        ends = head.source_id, head.destination_id
        if isinstance(pdu, pdus.ToSender) and ends == (config.local_id, config.remote_id):
            news = self._sending.hear(head, pdu)
        elif isinstance(pdu, pdus.ToReceiver) and ends == (config.remote_id, config.local_id):
            news = self._receiving.hear(head, pdu)
        else:
            progress.unusable[_OTHER_IDS] += 1
            raise BadPduError(_OTHER_IDS)
        progress.answered |= isinstance(pdu, pdus.ToSender | pdus.FinishedAck)
        progress.unusable.clear()
        self._to_send.set()
        if news:
            self._to_tend.set()

    async def _load(self) -> None:
        await self._receiving.load()
        await self._sending.load()

    async def _tend(self) -> None:
        await self._receiving.tend(self._sending.being_asked)
        await self._sending.tend()

    async def _close(self) -> None:
        await self._receiving.tend(self._sending.being_asked)
        await self._sending.close()

    async def _guarded(self, step: Callable[[], Awaitable[None]]) -> bool:
        try:
            await step()
        except (StoreError, OSError) as error:
            self._channel.tell(Notice("store_error", str(error)))
            return False
        return True

    async def _keep_tending(self) -> None:
        step = None
        try:
            while True:
                # The contact's end must not come between a delivery and the news of it.
                step = asyncio.create_task(self._guarded(self._tend))
                await asyncio.shield(step)
                self._to_send.set()
                await self._to_tend.wait(_STORE_S)
        finally:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LAST_STORE_S):
                    if step:
                        await step
                    await self._guarded(self._close)

    async def _keep_sending(self) -> None:
        link, channel = self._link, self._channel
        while True:
            link.look()
            await channel.wait_for_room()
            if not (link.look() and await self._send_next()):
                await self._to_send.wait(_LOOK_S)

    async def _send_next(self) -> bool:
        """Answers go before our own data, so that neither direction holds the other up."""
        link, channel, acks = self._link, self._channel, self._sending.acks
        if acks:
            return await channel.send(link.framing.wrap(pdus.encode(*acks.popleft()))) is not None
        # A half-duplex station would not hear the rest of the file that is coming.
        listening = channel.half_duplex and link.now_s() < self._receiving.data_heard_s + link.answer_s
        if not (chosen := self._receiving.next_pdu() or (None if listening else self._sending.next_pdu())):
            return False
        end, pdu = chosen
        leaves_s = await channel.send(link.framing.wrap(pdus.encode(end.head, pdu)))
        if leaves_s is not None:
            if isinstance(end, Sender) and isinstance(pdu, pdus.Data) and pdu.offset == end.offset:
                channel.progress.bytes_up += len(pdu.data)
            end.left(link.now_s() + leaves_s - monotonic_s())
            channel.progress.questions += isinstance(pdu, pdus.Eof) and end.head.acknowledged
            if not end.head.acknowledged and isinstance(pdu, pdus.Eof):
                self._to_tend.set()
        return leaves_s is not None


def _framing(call: str, config: CfdpConfig) -> framing.Framing:
    if config.call:
        return framing.InUiFrames(call, config.call)
    return framing.Bare() if config.apid is None else framing.InSpacePackets(config.apid)
