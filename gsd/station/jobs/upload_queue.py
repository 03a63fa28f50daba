"""The outbox as one contact sees it, whatever the protocol: whose turn it is, and what became of each file."""

import asyncio
from collections.abc import Callable
from typing import Any

from gsd.plan.uploads import in_turn
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_events import Notice
from gsd.store.mailbox import pending
from gsd.store.outbox import Outbox, Upload


class UploadQueue:
    """A change is on the disk when its call returns, except for `progress`."""

    def __init__(self, outbox: Outbox, channel: Channel, tries: int) -> None:
        self._outbox = outbox
        self._channel = channel
        self._tries = tries
        self.set_aside: set[int] = set()
        """Uploads that `next` passes over."""

    async def next(self) -> Upload | None:
        now_s = self._channel.clock.utc_s()
        due = {
            each.id: each
            for each in await asyncio.to_thread(self._outbox.waiting)
            if each.id not in self.set_aside
            and self._channel.satellite.carries(each.protocol)
            and (each.begun_with or each.norad_id) in (None, self._channel.norad_id)
            and (each.not_before_s or now_s) <= now_s <= (each.deadline_s or now_s)
        }
        return due[in_turn(map(pending, due.values()))[0].id] if due else None

    async def begun(self) -> list[Upload]:
        """Those that wait, and of which this satellite holds a part."""
        return [
            each for each in await asyncio.to_thread(self._outbox.waiting) if each.begun_with == self._channel.norad_id
        ]

    async def read(self, upload: Upload) -> bytes | None:
        """None if its copy is lost, and then it has failed."""
        file = await asyncio.to_thread(self._outbox.read, upload)
        if file is None:
            await self.fail(upload, "Its copy in the outbox is gone or was changed. Send it again.")
        return file

    async def begin(self, upload: Upload, file_id: int, sent_bytes: int, state: dict[str, Any]) -> bool:
        """The satellite knows it as `file_id`. Returns whether it is still wanted."""
        for other in await self.begun():
            # The satellite has forgotten that part, and would take this file's bytes for it.
            if other.id != upload.id and (other.protocol, other.file_id) == (upload.protocol, file_id):
                await self.start_again(other, "The satellite has given its number to another file.", is_try=False)

        def change(upload: Upload) -> None:
            upload.begun_with, upload.file_id = self._channel.norad_id, file_id
            upload.sent_bytes, upload.protocol_state = sent_bytes, state
            if upload.is_waiting:
                upload.state, upload.reason = "sending", None

        return (await self._edit(upload, change)).is_waiting

    async def remember(self, upload: Upload, **state: Any) -> bool:
        """Add to the protocol's own state. Returns whether the file is still wanted."""
        return (await self._edit(upload, lambda upload: upload.protocol_state.update(state))).is_waiting

    async def progress(self, upload: Upload, sent_bytes: int) -> bool:
        """Returns whether the file is still wanted."""
        return await asyncio.to_thread(self._outbox.note_progress, upload.id, min(sent_bytes, upload.size_bytes - 1))

    async def sent(self, upload: Upload, doubt: str | None = None) -> None:
        """`doubt` says why nobody has confirmed it."""

        def change(upload: Upload) -> None:
            upload.state, upload.sent_bytes, upload.reason = "sent", upload.size_bytes, doubt

        upload = await self._edit(upload, change)
        news = f"{upload.name} has gone up to {upload.to}, as file {upload.file_id}."
        self._channel.tell(Notice("file_sent", f"{news} {doubt}" if doubt else news))

    async def put_off(self, upload: Upload, reason: str) -> None:
        """Until another contact."""

        def change(upload: Upload) -> None:
            upload.state, upload.reason = "queued" if upload.is_waiting else upload.state, reason

        self.set_aside.add(upload.id)
        await self._edit(upload, change)
        self._channel.tell(Notice("file_delayed", f"{upload.name} waits for another pass. {reason}"))

    async def start_again(self, upload: Upload, reason: str, *, is_try: bool) -> None:
        def change(upload: Upload) -> None:
            upload.start_again()
            upload.tries += is_try
            if upload.is_waiting:
                upload.state, upload.reason = "queued", reason

        if (await self._edit(upload, change)).tries >= self._tries:
            await self.fail(upload, reason)

    async def fail(self, upload: Upload, reason: str) -> None:
        def change(upload: Upload) -> None:
            if upload.is_waiting:
                upload.state, upload.reason = "failed", reason

        if (await self._edit(upload, change)).state == "failed":
            self._channel.tell(Notice("file_failed", f"{upload.name} was not sent. {reason}"))

    async def _edit(self, upload: Upload, change: Callable[[Upload], None]) -> Upload:
        def edit(now_s: float) -> Upload:
            with self._outbox.editing(upload.id, now_s) as stored:
                change(stored)
            return stored

        return await asyncio.to_thread(edit, self._channel.clock.utc_s())
