"""The job of a contact with a PACSAT: collect broadcasts, ask for what is missing, and upload, all at once."""

import asyncio
import contextlib
import math
from collections import Counter

from drivers.drops import Drops
from gsd.clock import Clock
from gsd.config.model import Config
from gsd.config.satellite import PacsatConfig
from gsd.packet.ax25 import Frame, Kind, decode
from gsd.packet.pacsat.broadcast import BLOCK_BYTES, FileBlock, parse_queue_status
from gsd.packet.pacsat.collector import Collector, is_broadcast
from gsd.packet.pacsat.directory import Directory
from gsd.packet.pacsat.requester import Requester
from gsd.packet.spans import Spans
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.jobs.job import Channel, OnEvent
from gsd.station.jobs.pacsat.downloads import News
from gsd.station.jobs.pacsat.uploading import Uploading
from gsd.station.jobs.upload_queue import UploadQueue
from gsd.store.database import StoreError
from gsd.store.mailbox import Mailbox

_STORE_S = 4.0
_LAST_STORE_S = 0.8
_LOOK_S = 0.5
# Of each contact, for asking again for some of the directory.
_CHECK_S = 4.0
# With less than this left, the answer to a request would come too late.
_WORTH_ASKING_S = 3.0
_WRONG_CALL = "broadcasts from another call than pacsat.broadcast"


def announce(news: News, on_event: OnEvent) -> None:
    for each in news.received:
        assert each.header is not None
        on_event(
            "file_received",
            f"{each.path.name} has arrived from {each.header.source or 'the satellite'}, {each.size_bytes} bytes.",
            path=str(each.path),
            name=each.path.name,
            source=each.header.source,
            title=each.header.title,
            file_type=each.header.file_type,
            file_id=each.file_id,
        )
    for remote in news.failed:
        on_event("download_failed", f"File {remote.file_id} was given up. {remote.reason}")


class PacsatJob:
    def __init__(
        self,
        config: Config,
        calls: PacsatConfig,
        norad_id: int,
        mailbox: Mailbox,
        clock: Clock,
        drops: Drops,
        on_event: OnEvent,
    ) -> None:
        self._calls = calls
        self._norad_id = norad_id
        self._mailbox = mailbox
        self._clock = clock
        self._on_event = on_event
        self._drops = drops
        call = config.station.callsign
        directory = Directory(Spans(), ignore_checksum=calls.ignore_header_checksum, drop=self._unusable)
        self._collector = Collector(directory, self._unusable)
        self._requester = Requester(call, calls.broadcast, directory, calls.frame_bytes)
        queue = UploadQueue(mailbox.outbox, norad_id, config.transfers.tries, clock, on_event)
        self._uploading = Uploading(call, calls, queue, self._requester, drops, on_event)
        self._to_send, self._to_store = self._uploading.to_send, WakeEvent()
        self._doubts = 0
        self.unusable = Counter[str]()
        """Broadcasts, by reason, since the last one that could be used."""
        self._revision: int | None = None
        self.bytes_down = 0
        self.frames_sent = 0

    @property
    def bytes_up(self) -> int:
        return self._uploading.bytes_up

    @property
    def frames_lost(self) -> int:
        return self._requester.frames_lost + self._uploading.frames_lost

    @property
    def damaged_frames(self) -> int:
        """The TNC checked them on the air, so the damage was done on the way to us."""
        return self._collector.bad_crc

    @property
    def answered(self) -> bool:
        return self._requester.answered or self._uploading.answered

    async def run(self, channel: Channel) -> None:
        """Until cancelled."""
        directory, downloads = self._collector.directory, self._mailbox.downloads
        with contextlib.suppress(StoreError):
            directory.covered = await asyncio.to_thread(downloads.begin, self._norad_id)
            entries = math.ceil(_CHECK_S * channel.bit_rate / 8 / BLOCK_BYTES)
            directory.to_check = await asyncio.to_thread(downloads.to_check, self._norad_id, entries)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_storing())
            tasks.create_task(self._keep_sending(channel))
            if self._calls.bbs:
                tasks.create_task(self._uploading.run(channel))
            while True:
                if frame := decode(await channel.receive()):
                    self._hear(frame)
                else:
                    self._drops.note("frames that are not AX.25 (kept in the capture)")

    async def _store(self) -> None:
        """Hand the store what has been heard, and learn what it wants."""
        downloads, requester = self._mailbox.downloads, self._requester
        try:
            if self._collector.waiting:
                harvest, ignore = self._collector.harvest(), self._calls.ignore_header_checksum
                news = await asyncio.to_thread(
                    downloads.take, self._norad_id, harvest, self._clock.utc_s(), ignore_checksum=ignore
                )
                self._collector.stored(harvest)
                self._drops.note("blocks of files that were whole already, or given up", news.unneeded_blocks)
                announce(news, self._on_event)
            for file_id, reason in list(requester.refused.items()):
                announce(
                    News(failed=[await asyncio.to_thread(downloads.fail, self._norad_id, file_id, reason)]),
                    self._on_event,
                )
                del requester.refused[file_id]
            if (revision := await asyncio.to_thread(self._mailbox.revision)) != self._revision:
                requester.want(await asyncio.to_thread(downloads.wants, self._norad_id), self._collector.waiting)
                self._revision = revision
                self._to_send.set()
            if self._doubts != (doubts := self._collector.directory.doubts):
                self._doubts = doubts
                why = "its newest file is gone, or its clock has gone back"
                self._on_event("directory_doubted", f"The satellite's directory is fetched afresh: {why}.")
        except (StoreError, OSError) as error:
            self._on_event("store_error", str(error))

    def _hear(self, frame: Frame) -> None:
        if is_broadcast(frame) and frame.source != self._calls.broadcast:
            self._unusable(_WRONG_CALL)
        elif is_broadcast(frame):
            if item := self._collector.hear(frame):
                self.unusable.clear()
                self.bytes_down += len(item.data) if isinstance(item, FileBlock) else 0
                if self._requester.note(item, monotonic_s()):
                    self._to_store.set()
                if self._requester.deadline_s == math.inf:
                    self._to_send.set()
        elif frame.source not in (self._calls.broadcast, self._calls.bbs):
            if parse_queue_status(frame):
                self._unusable(_WRONG_CALL)
            else:
                self._drops.note("frames from other calls than the satellite's two (kept in the capture)")
        elif self._requester.hear(frame, monotonic_s()) or self._uploading.hear(frame):
            self._to_send.set()
        elif frame.kind is Kind.UI:
            self._drops.note("frames that are not about files, such as telemetry (kept in the capture)")
        else:
            self._drops.note("frames of other stations' connections")

    def _unusable(self, reason: str) -> None:
        self._drops.note(reason)
        self.unusable[reason] += 1

    async def _keep_storing(self) -> None:
        try:
            while True:
                await self._store()
                await self._to_store.wait(_STORE_S)
        finally:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LAST_STORE_S):
                    await self._store()

    async def _keep_sending(self, channel: Channel) -> None:
        while True:
            await channel.wait_for_room()
            now_s, remaining_s = monotonic_s(), channel.remaining_s()
            if not channel.usable():
                await asyncio.sleep(_LOOK_S)
                continue
            # What a half-duplex station asks for during an upload, it would not hear.
            deaf = channel.half_duplex and self._uploading.is_connected
            asking = remaining_s > _WORTH_ASKING_S and not self._collector.full and not deaf
            self._requester.bit_rate = channel.bit_rate
            request = self._requester.next_frame(now_s, remaining_s) if asking else None
            frame = request or self._uploading.next_frame(now_s, channel.bit_rate)
            if frame is None:
                deadline_s = min(self._uploading.deadline_s, self._requester.deadline_s if asking else math.inf)
                await self._to_send.wait(min(max(deadline_s - now_s, 0.01), 2 * _LOOK_S))
                continue
            leaves_s = await channel.send(frame.encode())
            if request:
                self._requester.left(leaves_s)
            else:
                self._uploading.left(frame, leaves_s)
            if leaves_s is None:
                await asyncio.sleep(_LOOK_S)
            else:
                self.frames_sent += 1
