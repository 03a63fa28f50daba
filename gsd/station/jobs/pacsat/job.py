"""The job of a contact with a PACSAT: collect broadcasts, ask for what is missing, and upload, all at once."""

import asyncio
import contextlib
import math

from gsd.link.capacity import FRAME_BYTES
from gsd.link.frame_length import FrameLengths
from gsd.packet.ax25 import Frame, Kind, decode
from gsd.packet.pacsat.broadcast import BLOCK_BYTES, FileBlock, parse_queue_status
from gsd.packet.pacsat.collector import Collector, is_broadcast
from gsd.packet.pacsat.directory import Directory
from gsd.packet.pacsat.requester import Requester
from gsd.packet.spans import Spans
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_events import Notice
from gsd.station.jobs.pacsat.downloads import Downloads, given_up
from gsd.station.jobs.pacsat.uploading import Uploading
from gsd.station.jobs.upload_queue import UploadQueue
from gsd.store.database import StoreError

_STORE_S = 4.0
_LAST_STORE_S = 0.8
_LOOK_S = 0.5
# Of each contact, for asking again for some of the directory.
_CHECK_S = 4.0
# With less than this left, the answer to a request would come too late.
_WORTH_ASKING_S = 3.0
# The margin changes quickly where it is poor, so short blocks are asked for a little at a time.
_SHORT_BLOCKS_S = 20.0
_BLOCK_OVERHEAD_BYTES = FRAME_BYTES - BLOCK_BYTES
_WRONG_CALL = "broadcasts from another call than pacsat.broadcast"


class PacsatJob:
    def __init__(
        self, call: str, channel: Channel, downloads: Downloads, queue: UploadQueue, lengths: FrameLengths
    ) -> None:
        assert channel.satellite.pacsat is not None
        self._calls = calls = channel.satellite.pacsat
        self._channel = channel
        self._downloads = downloads
        directory = Directory(Spans(), ignore_checksum=calls.ignore_header_checksum, drop=self._unusable)
        self._collector = Collector(directory, self._unusable)
        self._requester = Requester(call, calls.broadcast, directory, calls.frame_bytes)
        self._uploading = Uploading(call, calls, queue, self._requester, channel, lengths.up)
        self._down = lengths.down
        self._to_send, self._to_store = self._uploading.to_send, WakeEvent()
        self._doubts = 0
        self._revision: int | None = None

    async def run(self) -> None:
        channel, directory = self._channel, self._collector.directory
        with channel.frames() as frames:
            with contextlib.suppress(StoreError):
                directory.covered = await asyncio.to_thread(self._downloads.begin, channel.norad_id)
                entries = math.ceil(_CHECK_S * channel.bit_rate / 8 / BLOCK_BYTES)
                directory.to_check = await asyncio.to_thread(self._downloads.to_check, channel.norad_id, entries)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_storing())
                tasks.create_task(self._keep_sending())
                if self._calls.bbs:
                    tasks.create_task(self._uploading.run())
                while True:
                    if frame := decode(await frames.get()):
                        self._hear(frame)
                        self._report()
                    else:
                        channel.drop("frames that are not AX.25 (kept in the capture)")

    def _report(self) -> None:
        progress, requester, uploading = self._channel.progress, self._requester, self._uploading
        progress.bytes_up, progress.frames_lost = uploading.bytes_up, requester.frames_lost + uploading.frames_lost
        progress.answered = requester.answered or uploading.answered
        progress.damaged_frames = self._collector.bad_crc

    async def _store(self) -> None:
        """Hand the store what has been heard, and learn what it wants."""
        channel, downloads, requester = self._channel, self._downloads, self._requester
        try:
            if self._collector.waiting:
                harvest, ignore = self._collector.harvest(), self._calls.ignore_header_checksum
                news = await asyncio.to_thread(
                    downloads.take, channel.norad_id, harvest, channel.clock.utc_s(), ignore_checksum=ignore
                )
                self._collector.stored(harvest)
                self._channel.drop("blocks of files that were whole already, or given up", news.unneeded_blocks)
                channel.tell(*news.notices)
            for file_id, reason in list(requester.refused.items()):
                channel.tell(given_up(await asyncio.to_thread(downloads.fail, channel.norad_id, file_id, reason)))
                del requester.refused[file_id]
            if (revision := await asyncio.to_thread(downloads.revision)) != self._revision:
                requester.want(await asyncio.to_thread(downloads.wants, channel.norad_id), self._collector.waiting)
                self._revision = revision
                self._to_send.set()
            if self._doubts != (doubts := self._collector.directory.doubts):
                self._doubts = doubts
                why = "its newest file is gone, or its clock has gone back"
                self._channel.tell(Notice("directory_doubted", f"The satellite's directory is fetched afresh: {why}."))
        except (StoreError, OSError) as error:
            self._channel.tell(Notice("store_error", str(error)))

    def _hear(self, frame: Frame) -> None:
        if is_broadcast(frame) and frame.source != self._calls.broadcast:
            self._unusable(_WRONG_CALL)
        elif is_broadcast(frame):
            if item := self._collector.hear(frame):
                self._channel.progress.unusable.clear()
                self._channel.progress.bytes_down += len(item.data) if isinstance(item, FileBlock) else 0
                lost_before = self._requester.frames_lost
                if self._requester.note(item, monotonic_s()):
                    self._to_store.set()
                if isinstance(item, FileBlock) and self._requester.is_wanted(item.file_id):
                    fate = self._channel.margins_db[1], len(item.data) + _BLOCK_OVERHEAD_BYTES
                    self._down.note(*fate, False)
                    self._down.note(*fate, True, self._requester.frames_lost - lost_before)
                if self._requester.deadline_s == math.inf:
                    self._to_send.set()
        elif frame.source not in (self._calls.broadcast, self._calls.bbs):
            if parse_queue_status(frame):
                self._unusable(_WRONG_CALL)
            else:
                self._channel.drop("frames from other calls than the satellite's two (kept in the capture)")
        elif self._requester.hear(frame, monotonic_s()) or self._uploading.hear(frame):
            self._to_send.set()
        elif frame.kind is Kind.UI:
            self._channel.drop("frames that are not about files, such as telemetry (kept in the capture)")
        else:
            self._channel.drop("frames of other stations' connections")

    def _unusable(self, reason: str) -> None:
        self._channel.drop(reason)
        self._channel.progress.unusable[reason] += 1

    def _block_bytes(self) -> int:
        return self._down.best_bytes(self._channel.margins_db[1], BLOCK_BYTES, _BLOCK_OVERHEAD_BYTES)

    async def _keep_storing(self) -> None:
        try:
            while True:
                await self._store()
                await self._to_store.wait(_STORE_S)
        finally:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LAST_STORE_S):
                    await self._store()

    async def _keep_sending(self) -> None:
        channel = self._channel
        while True:
            await channel.wait_for_room()
            now_s, remaining_s = monotonic_s(), channel.remaining_s()
            if not channel.usable():
                await asyncio.sleep(_LOOK_S)
                continue
            # What a half-duplex station asks for during an upload, it would not hear.
            deaf = channel.half_duplex and self._uploading.is_connected
            asking = remaining_s > _WORTH_ASKING_S and not self._collector.full and not deaf
            self._requester.bit_rate, self._requester.block_bytes = channel.bit_rate, self._block_bytes()
            self._requester.horizon_s = math.inf if self._requester.block_bytes == BLOCK_BYTES else _SHORT_BLOCKS_S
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
                channel.progress.questions += 1
