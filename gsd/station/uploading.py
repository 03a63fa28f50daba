"""Work through the outbox in one contact: connect, log in, and send or continue each file."""

import asyncio
import contextlib
import math
from collections import deque
from collections.abc import Callable

from gsd.clock import Clock
from gsd.config.model import Config
from gsd.packet import ftl0
from gsd.packet.ax25 import Frame, Kind
from gsd.packet.connection import Connection, State
from gsd.packet.requester import STATUS_FRESH_S
from gsd.plan.uploads import in_turn
from gsd.station.channel import Channel, OnEvent
from gsd.station.wake import Wake, monotonic_s
from gsd.store.database import StoreError
from gsd.store.mailbox import Mailbox, pending
from gsd.store.outbox import Upload

_LOOK_S = 3.0
# To connect and get something through; and to disconnect. Both grow on a slow link.
_WORTH_CONNECTING_S = 12.0
_GOODBYE_S = 4.0
# A server that keeps the link up and does nothing.
_PATIENCE_S = 45.0
_REST_S = (1.0, 3.0, 10.0, 30.0)


class _Broken(Exception):
    """This connection is of no more use."""


class Uploading:
    def __init__(
        self,
        config: Config,
        bbs: str,
        norad_id: int,
        mailbox: Mailbox,
        clock: Clock,
        on_event: OnEvent,
        has_frames: Callable[[], None],
    ) -> None:
        self._call = config.station.callsign
        self._tries = config.transfers.tries
        self._bbs = bbs
        self._norad_id = norad_id
        self._outbox = mailbox.outbox
        self._clock = clock
        self._on_event = on_event
        self._has_frames = has_frames
        self._wake = Wake()
        self._open_until_s = -math.inf
        self._link: Connection | None = None
        self._client = ftl0.Client()
        self._events = deque[ftl0.Event]()
        self._stray: Frame | None = None
        self._done_with: set[int] = set()
        self._earlier = (0, 0)
        self.answered = False

    @property
    def bytes_up(self) -> int:
        return self._earlier[0] + (self._link.acked_bytes if self._link else 0)

    @property
    def frames_lost(self) -> int:
        return self._earlier[1] + (self._link.resent if self._link else 0)

    @property
    def deadline_s(self) -> float:
        return self._link.deadline_s if self._link else math.inf

    def hear(self, frame: Frame) -> None:
        """Any frame from either of the satellite's calls."""
        if (is_open := ftl0.bbs_is_open(frame)) is not None:
            was_open = monotonic_s() < self._open_until_s
            self._open_until_s = monotonic_s() + STATUS_FRESH_S if is_open else -math.inf
            if is_open and not was_open:
                self._wake.set()
        elif (frame.source, frame.to) == (self._bbs, self._call) and frame.kind is not Kind.UI:
            self.answered = True
            link = self._link
            if frame.kind in (Kind.DISC, Kind.SABME) or (link is None and frame.command and frame.poll):
                # A goodbye, or a connection that the server remembers and we do not.
                kind = Kind.UA if frame.kind is Kind.DISC and link and link.state is State.CONNECTED else Kind.DM
                self._stray = Frame(self._call, self._bbs, kind, command=False, poll=frame.poll)
            if link is not None:
                self._events += self._client.feed(link.receive(frame, monotonic_s()))
                if self._events or link.state is not State.CONNECTED:
                    self._wake.set()
            self._has_frames()

    def next_frame(self, now_s: float, bit_rate: int) -> Frame | None:
        stray, self._stray, link = self._stray, None, self._link
        if stray or link is None:
            return stray
        while link.room and (packet := self._client.next_packet()):
            link.write(packet)
        link.bit_rate = bit_rate
        return link.next_frame(now_s)

    def left(self, frame: Frame, leaves_s: float | None) -> None:
        if self._link is not None and frame.kind not in (Kind.UA, Kind.DM):
            self._link.left(leaves_s or monotonic_s(), refused=leaves_s is None)

    async def run(self, channel: Channel) -> None:
        failures = 0
        while True:
            await self._wake.wait(_LOOK_S)
            try:
                ready = monotonic_s() < self._open_until_s and channel.usable()
                if ready and channel.remaining_s() > _WORTH_CONNECTING_S * _slowness(channel) and await self._next():
                    before_bytes = self.bytes_up
                    await self._session(channel)
                    failures = (
                        0 if self.bytes_up > before_bytes + ftl0.DATA_BYTES else min(failures + 1, len(_REST_S) - 1)
                    )
                    await asyncio.sleep(_REST_S[failures])
            except (StoreError, OSError) as error:
                self._on_event("store_error", str(error))
                await asyncio.sleep(_REST_S[-2])

    async def _next(self) -> Upload | None:
        now_s = self._clock.utc_s()
        due = {
            each.id: each
            for each in await asyncio.to_thread(self._outbox.waiting)
            if each.id not in self._done_with
            and (each.begun_with or each.norad_id) in (None, self._norad_id)
            and (each.not_before_s or now_s) <= now_s <= (each.deadline_s or now_s)
        }
        return due[in_turn(map(pending, due.values()))[0].id] if due else None

    async def _session(self, channel: Channel) -> None:
        self._link = link = Connection(self._call, self._bbs, channel.bit_rate)
        self._client, self._events = ftl0.Client(), deque()
        self._has_frames()
        try:
            with contextlib.suppress(_Broken):
                await self._event(link, channel)
                while upload := await self._next():
                    await self._send(upload, link, channel)
        finally:
            link.disconnect()
            self._has_frames()
            task = asyncio.current_task()
            while link.state is not State.CLOSED and not (task and task.cancelling()):
                await self._wake.wait(1.0)
            self._earlier, self._link = (self.bytes_up, self.frames_lost), None

    async def _event(
        self, link: Connection, channel: Channel, progress: Callable[[], bool] | None = None
    ) -> ftl0.Event:
        """`progress` stores how far things are, in a thread, and says whether to go on."""
        idle_s, acked_bytes, noted_s = 0.0, link.acked_bytes, monotonic_s()
        while not self._events:
            ending = channel.remaining_s() < _GOODBYE_S * _slowness(channel)
            if ending or link.state in (State.DISCONNECTING, State.CLOSED) or idle_s > _PATIENCE_S * _slowness(channel):
                raise _Broken
            began_s = monotonic_s()
            await self._wake.wait(1.0)
            idle_s = 0.0 if link.acked_bytes > acked_bytes else idle_s + channel.usable() * (monotonic_s() - began_s)
            acked_bytes = link.acked_bytes
            if progress and monotonic_s() > noted_s + _LOOK_S:
                noted_s = monotonic_s()
                with contextlib.suppress(StoreError):
                    if not await asyncio.to_thread(progress):
                        raise _Broken
        return self._events.popleft()

    async def _send(self, upload: Upload, link: Connection, channel: Channel) -> None:
        file = await asyncio.to_thread(self._outbox.read, upload)
        if file is None:
            await self._settle(upload, None)
            return
        self._client.upload(file, upload.file_id)
        self._has_frames()
        event = await self._event(link, channel)
        if isinstance(event, ftl0.Go):
            if not await asyncio.to_thread(self._begin, upload.id, event, self._clock.utc_s()):
                raise _Broken
            self._client.proceed()
            self._has_frames()
            offset, first_bytes = event.offset, link.acked_bytes

            def progress() -> bool:
                sent_bytes = offset + (link.acked_bytes - first_bytes) * ftl0.DATA_BYTES // (ftl0.DATA_BYTES + 2)
                return self._outbox.note_progress(upload.id, min(sent_bytes, len(file) - 1))

            event = await self._event(link, channel, progress)
        assert isinstance(event, ftl0.Accepted | ftl0.Refused)
        await self._settle(upload, event)
        if isinstance(event, ftl0.Refused) and not event.in_step:
            raise _Broken

    def _begin(self, upload_id: int, go: ftl0.Go, now_s: float) -> bool:
        with self._outbox.editing(upload_id, now_s) as upload:
            upload.begun_with, upload.file_id, upload.sent_bytes = self._norad_id, go.file_id, go.offset
            if upload.is_waiting:
                upload.state, upload.reason = "sending", None
        return upload.is_waiting

    async def _settle(self, upload: Upload, outcome: ftl0.Accepted | ftl0.Refused | None) -> None:
        if isinstance(outcome, ftl0.Refused) and outcome.remedy is ftl0.Remedy.WAIT:
            self._done_with.add(upload.id)
        upload = await asyncio.to_thread(self._record, upload.id, outcome, self._clock.utc_s())
        if upload.state == "sent":
            self._on_event("file_sent", f"{upload.name} has gone up to {upload.to}, as file {upload.file_id}.")
        elif upload.state == "failed":
            self._on_event("file_failed", f"{upload.name} was not sent. {upload.reason}")

    def _record(self, upload_id: int, outcome: ftl0.Accepted | ftl0.Refused | None, now_s: float) -> Upload:
        with self._outbox.editing(upload_id, now_s) as upload:
            if outcome is None:
                upload.state, upload.reason = "failed", "Its copy in the outbox is gone or was changed. Send it again."
            elif isinstance(outcome, ftl0.Accepted):
                upload.state, upload.sent_bytes, upload.reason = "sent", upload.size_bytes, None
            else:
                upload.reason = outcome.reason
                if outcome.remedy is not ftl0.Remedy.WAIT:
                    # A server that forgets a part is not refusing the file, unless it does so for a new one too.
                    upload.tries += outcome.remedy is ftl0.Remedy.SEND_AGAIN or not upload.file_id
                    upload.start_again()
                if upload.is_waiting:
                    upload.state = "failed" if upload.tries >= self._tries else "queued"
        return upload


def _slowness(channel: Channel) -> float:
    return max(2400 / channel.bit_rate, 1.0)
