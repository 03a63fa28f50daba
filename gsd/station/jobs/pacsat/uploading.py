"""Work through the outbox in one contact: connect, log in, and send or continue each file.

An upload's stored state says whether its header carries its number (`numbered`), and whether the end was sent
(`end_sent`). When the acknowledgement of that end is lost, servers answer the next try with "already complete" or
with "no such file", and one that was reloaded may say either of somebody else's file. So neither is believed: the
start of the file is fetched by broadcast, and compared.
"""

import asyncio
import contextlib
import math
from collections import deque
from collections.abc import Awaitable, Callable

from gsd.config.pacsat import PacsatConfig
from gsd.link.frame_length import FLAG_AND_FCS_BYTES, FrameLength
from gsd.packet.ax25 import Frame, Kind
from gsd.packet.connection import Connection, State
from gsd.packet.pacsat import ftl0
from gsd.packet.pacsat.broadcast import Refusal
from gsd.packet.pacsat.header import fingerprint, numbered
from gsd.packet.pacsat.requester import STATUS_FRESH_S, Requester
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_events import Notice
from gsd.station.jobs.upload_queue import UploadQueue
from gsd.store.database import StoreError
from gsd.store.outbox import Upload

_LOOK_S = 3.0
# To connect and get something through; and to disconnect. These grow on a slow link.
_WORTH_CONNECTING_S = 12.0
_GOODBYE_S = 4.0
# A server that still holds our last connection only resets it, and sends no login.
_LOGIN_S = 10.0
# A server that keeps the link up and does nothing.
_PATIENCE_S = 45.0
_REST_S = (1.0, 3.0, 10.0, 30.0)
# The information fields to try in turn when frames prove too long.
_FRAME_STEPS_BYTES = (204, 128, 64, 32)
# Below this, bit errors explain the loss of a frame that every known server takes, and a limit would outlast them.
_CLEAN_MARGIN_DB = 3.0
_I_FRAME_BYTES = 16 + FLAG_AND_FCS_BYTES
# A lost frame takes those behind it along.
_RESENT_PER_LOSS = 3
_LOST = "The satellite does not have it."
_FORGOTTEN = ftl0.Refused(4, in_step=True)


class _Broken(Exception):
    """This connection is of no more use."""


class Uploading:
    def __init__(
        self,
        call: str,
        config: PacsatConfig,
        queue: UploadQueue,
        requester: Requester,
        channel: Channel,
        length: FrameLength,
    ) -> None:
        self._length = length
        self._call = call
        self._bbs = config.bbs or ""
        self._frame_bytes = config.frame_bytes
        self._queue = queue
        self._requester = requester
        self._drop = channel.drop
        self._channel = channel
        self._wake = WakeEvent()
        self._open_until_s = self._doubted_s = -math.inf
        self._link: Connection | None = None
        self._client = ftl0.Client()
        self._stray: Frame | None = None
        self._in_doubt = deque[tuple[Upload, bytes, ftl0.Refused]]()
        self._earlier = (0, 0)
        self._longest_acked_bytes = 0
        self.to_send = WakeEvent()
        self.answered = False

    @property
    def bytes_up(self) -> int:
        return self._earlier[0] + (self._link.acked_bytes if self._link else 0)

    @property
    def frames_lost(self) -> int:
        return self._earlier[1] + (self._link.resent if self._link else 0)

    @property
    def is_connected(self) -> bool:
        return self._link is not None

    @property
    def deadline_s(self) -> float:
        return self._link.deadline_s if self._link else math.inf

    def hear(self, frame: Frame) -> bool:
        """Any frame from either of the satellite's calls. Returns whether it was about uploads."""
        if (is_open := ftl0.bbs_is_open(frame)) is not None:
            was_open = monotonic_s() < self._open_until_s
            self._open_until_s = monotonic_s() + STATUS_FRESH_S if is_open else -math.inf
            if is_open and not was_open:
                self._wake.set()
            return True
        if (frame.source, frame.to) != (self._bbs, self._call) or frame.kind is Kind.UI:
            return False
        self.answered = True
        link = self._link
        if frame.kind in (Kind.DISC, Kind.SABME) or (link is None and frame.command and frame.poll):
            # A goodbye, or a connection that the server remembers and we do not.
            kind = Kind.UA if frame.kind is Kind.DISC and link and link.state is State.CONNECTED else Kind.DM
            self._stray = Frame(self._call, self._bbs, kind, command=False, poll=frame.poll)
        if link is None:
            self._drop("frames of a connection that had ended")
        else:
            self._client.feed(link.receive(frame, monotonic_s()))
            if self._client.events or link.state is not State.CONNECTED:
                self._wake.set()
        return True

    def next_frame(self, now_s: float, bit_rate: int) -> Frame | None:
        stray, self._stray, link = self._stray, None, self._link
        if stray or link is None:
            return stray
        sizes = self._frame_bytes - ftl0.HEADER_BYTES, _I_FRAME_BYTES + ftl0.HEADER_BYTES
        self._client.data_bytes = self._length.best_bytes(self._channel.margins_db[0], *sizes, _RESENT_PER_LOSS)
        while link.room and (packet := self._client.next_packet()):
            link.write(packet)
        if self._client.events:
            self._wake.set()
        link.bit_rate = bit_rate
        return link.next_frame(now_s)

    def left(self, frame: Frame, leaves_s: float | None) -> None:
        if self._link is not None and frame.kind not in (Kind.UA, Kind.DM):
            self._link.left(leaves_s or monotonic_s(), refused=leaves_s is None)

    async def run(self) -> None:
        channel, failures = self._channel, 0
        while True:
            await self._wake.wait(1.0 if self._in_doubt else _LOOK_S)
            try:
                await self._settle_doubts()
                ready = monotonic_s() < self._open_until_s and channel.usable()
                in_time = channel.remaining_s() > _WORTH_CONNECTING_S * _slowness(channel)
                if ready and in_time and await self._queue.next():
                    before = self.bytes_up, self._frame_bytes
                    await self._session()
                    got_on = self.bytes_up > before[0] + before[1] or self._frame_bytes < before[1]
                    failures = 0 if got_on else min(failures + 1, len(_REST_S) - 1)
                    await asyncio.sleep(_REST_S[failures])
            except (StoreError, OSError) as error:
                self._channel.tell(Notice("store_error", str(error)))
                await asyncio.sleep(_REST_S[-2])

    async def _session(self) -> None:
        channel = self._channel
        link = Connection(
            self._call,
            self._bbs,
            channel.bit_rate,
            half_duplex=channel.half_duplex,
            drop=self._drop,
            on_fate=self._note_fate,
        )
        link.longest_acked_bytes = self._longest_acked_bytes
        self._link, self._client = link, ftl0.Client(self._frame_bytes, self._drop)
        try:
            with contextlib.suppress(_Broken):
                login = await self._event(link, _LOGIN_S)
                assert isinstance(login, ftl0.LoggedIn)
                while upload := await self._queue.next():
                    if file := await self._queue.read(upload):
                        await self._send(upload, file, login, link)
        finally:
            link.disconnect()
            self.to_send.set()
            task = asyncio.current_task()
            while link.state is not State.CLOSED and not (task and task.cancelling()):
                await self._wake.wait(1.0)
            self._earlier, self._link = (self.bytes_up, self.frames_lost), None
            self._longest_acked_bytes = link.longest_acked_bytes

    def _note_fate(self, info_bytes: int, lost: bool) -> None:
        self._length.note(self._channel.margins_db[0], info_bytes + _I_FRAME_BYTES, lost)

    async def _event(
        self,
        link: Connection,
        patience_s: float = _PATIENCE_S,
        progress: Callable[[], Awaitable[bool]] | None = None,
    ) -> ftl0.Event:
        """`progress` stores how far things are, and says whether to go on."""
        channel = self._channel
        self.to_send.set()
        idle_s, acked_bytes, noted_s = 0.0, link.acked_bytes, monotonic_s()
        while not self._client.events:
            ending = channel.remaining_s() < _GOODBYE_S * _slowness(channel)
            if ending or link.state in (State.DISCONNECTING, State.CLOSED) or idle_s > patience_s * _slowness(channel):
                raise _Broken
            self._shorten_frames(link.too_long_bytes)
            began_s = monotonic_s()
            await self._wake.wait(1.0)
            idling = link.acked_bytes == acked_bytes and link.state is State.CONNECTED
            idle_s, acked_bytes = idling * (idle_s + channel.usable() * (monotonic_s() - began_s)), link.acked_bytes
            if progress and monotonic_s() > noted_s + _LOOK_S:
                noted_s = monotonic_s()
                with contextlib.suppress(StoreError):
                    if not await progress():
                        raise _Broken
        return self._client.events.popleft()

    def _shorten_frames(self, too_long_bytes: int | None) -> None:
        """A frame that has its number cannot be cut again, so it takes a new connection."""
        if (too_long_bytes or 0) <= _FRAME_STEPS_BYTES[0] and self._channel.margins_db[0] < _CLEAN_MARGIN_DB:
            return
        if shorter_bytes := next((step for step in _FRAME_STEPS_BYTES if step < (too_long_bytes or 0)), None):
            self._frame_bytes = shorter_bytes
            news = f"Frames of {too_long_bytes} bytes go unanswered, so this pass goes on with {shorter_bytes}."
            self._channel.tell(Notice("frames_shortened", f"{news} If every pass says so, set pacsat.frame_bytes."))
            raise _Broken

    async def _send(self, upload: Upload, file: bytes, login: ftl0.LoggedIn, link: Connection) -> None:
        is_numbered = upload.protocol_state.get("numbered", not upload.file_id)
        if login.needs_number and not is_numbered:
            # A part from a gsd that left the number out, whose end would crash this server.
            return await self._refused(upload, file, _FORGOTTEN)
        self._client.upload(len(file), upload.file_id)
        event = await self._event(link)
        if isinstance(event, ftl0.Go):
            is_numbered |= event.offset == 0
            upload.file_id, upload.protocol_state = event.file_id, {"numbered": is_numbered, "end_sent": False}
            if not await self._queue.begin(upload, event.file_id, event.offset, upload.protocol_state):
                raise _Broken
            self._client.proceed(numbered(file, event.file_id) if is_numbered else file)
            offset = event.offset

            def progress() -> Awaitable[bool]:
                return self._queue.progress(upload, max(self._client.offset - link.unacked_bytes, offset))

            event = await self._event(link, progress=progress)
            if isinstance(event, ftl0.Ending):
                if not await self._queue.remember(upload, end_sent=True):
                    raise _Broken
                self._client.end()
                event = await self._event(link, progress=progress)
        if isinstance(event, ftl0.Accepted):
            return await self._queue.sent(upload)
        assert isinstance(event, ftl0.Refused)
        await self._refused(upload, file, event)
        if not event.in_step:
            raise _Broken

    async def _refused(self, upload: Upload, file: bytes, refusal: ftl0.Refused) -> None:
        may_be_there = upload.file_id and upload.protocol_state.get("end_sent", True)
        if refusal.remedy is ftl0.Remedy.WAIT:
            await self._queue.put_off(upload, refusal.reason)
        elif refusal.remedy is ftl0.Remedy.START_AGAIN and may_be_there:
            self._queue.set_aside.add(upload.id)
            self._requester.probes[upload.file_id] = None
            self._in_doubt.append((upload, file[:256], refusal))
            self._doubted_s = monotonic_s()
        else:
            # A server that forgets a part is not refusing the file, unless it does so for a new one too.
            is_try = refusal.remedy is ftl0.Remedy.SEND_AGAIN or not upload.file_id
            await self._queue.start_again(upload, refusal.reason, is_try=is_try)

    async def _settle_doubts(self) -> None:
        while self._in_doubt:
            upload, start, refusal = self._in_doubt[0]
            shown = self._requester.probes.setdefault(upload.file_id, None)
            if shown is None and not self._broadcasts_are_shut():
                return
            if isinstance(shown, bytes):
                arrived = fingerprint(shown) == fingerprint(start)
            else:
                # It cannot be shown. Then the server's word must do, and better two copies than none.
                said = refusal.code == ftl0.ALREADY_COMPLETE and upload.protocol_state.get("end_sent", False)
                arrived = said and shown is not Refusal.NO_SUCH_FILE
            await (self._queue.sent(upload) if arrived else self._queue.start_again(upload, _LOST, is_try=False))
            self._in_doubt.popleft()
            self._queue.set_aside.discard(upload.id)
            del self._requester.probes[upload.file_id]

    def _broadcasts_are_shut(self) -> bool:
        """The BBS has told its state long after the doubt arose, and after the queue last did."""
        heard_s = self._open_until_s - STATUS_FRESH_S
        return heard_s > max(self._doubted_s + STATUS_FRESH_S / 2, self._requester.serves_until_s)


def _slowness(channel: Channel) -> float:
    return max(2400 / channel.bit_rate, 1.0)
