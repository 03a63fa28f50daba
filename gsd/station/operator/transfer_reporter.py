"""Watch the mailbox, whichever process changes it: publish it, and tell the planner."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.wake_event import WakeEvent
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.operator import views
from gsd.station.planning import Planning
from gsd.store.database import Database, StoreError

_LOOK_S = 2.0
# Between contacts, only the drop folder and other processes change the mailbox unannounced.
_IDLE_LOOK_S = 8.0
_ROWS = 100


@dataclass
class TransferReporter:
    files: FileExchange
    database: Database
    planning: Planning
    disk: DiskWriter
    alerts: Alerts
    publisher: Publisher
    speed: Callable[[], float]

    def __post_init__(self) -> None:
        self._wake = WakeEvent()
        self._revision: int | None = None
        self._next_deadline_s = math.inf
        self._directory: messages.Directory | None = None

    def refresh(self) -> None:
        self._revision = None
        self._wake.set()

    async def run(self) -> None:
        while True:
            try:
                await self._look()
            except (StoreError, OSError) as error:
                self.disk.failed(error)
            if aside := self.database.recovered:
                problem = (
                    f"The database was damaged, and is kept as {aside}. Inbox and outbox were rebuilt from their files."
                )
                self.alerts.update("database", problem, "warning")
            await self._wake.wait((_LOOK_S if self.planning.in_hand else _IDLE_LOOK_S) * self.speed())

    async def _look(self) -> None:
        mailbox, now_s = self.files.mailbox, self.planning.time.surely_past_s()
        if now_s > self._next_deadline_s:
            for upload in await asyncio.to_thread(mailbox.outbox.expire, now_s):
                self.alerts.event("file_failed", f"{upload.name} was not sent. {upload.reason}", "warning")
        if (revision := await asyncio.to_thread(mailbox.ledger.revision)) == self._revision:
            return
        self._revision = revision
        transfers, directory = await asyncio.to_thread(self._read)
        self.publisher.publish("transfers", transfers)
        if directory != self._directory:
            self._directory = directory
            self.publisher.publish("directory", directory)
        await self.planning.wishes.notice_uploads()

    def _read(self) -> tuple[messages.Transfers, messages.Directory]:
        mailbox, schedule = self.files.mailbox, self.planning.schedule
        self._next_deadline_s = min(
            (each.deadline_s or math.inf for each in mailbox.outbox.waiting()), default=math.inf
        )
        transfers = messages.Transfers(
            outbox=[views.outbox_row(each, schedule) for each in mailbox.outbox.rows(_ROWS)],
            downloads=self.files.downloads(_ROWS),
            inbox=list(map(self.files.inbox_row, mailbox.inbox.rows(_ROWS))),
        )
        return transfers, messages.Directory(files=[row for row, _ in self.files.directory(2 * _ROWS)])
