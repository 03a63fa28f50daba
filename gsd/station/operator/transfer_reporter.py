"""Watch the mailbox, whichever process changes it: publish it, tell the planner, and prune it."""

import asyncio
import math
from collections.abc import Callable

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.config.model import Config
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.jobs.ui_frames import FrameQueue
from gsd.station.operator import views
from gsd.station.planning import Planning
from gsd.store.database import Database, StoreError
from gsd.store.journal import Journal
from gsd.store.mailbox import Mailbox

_LOOK_S = 2.0
_PRUNE_S = 6 * 3600.0
_ROWS = 100


class TransferReporter:
    def __init__(
        self,
        config: Config,
        database: Database,
        mailbox: Mailbox,
        frames: FrameQueue,
        planning: Planning,
        time: Timekeeper,
        disk: DiskWriter,
        alerts: Alerts,
        publisher: Publisher,
        speed: Callable[[], float],
    ) -> None:
        self._history_s = config.retention.history_days * 86400
        self._database = database
        self._mailbox = mailbox
        self._frames = frames
        self._planning = planning
        self._time = time
        self._disk = disk
        self._alerts = alerts
        self._publisher = publisher
        self._speed = speed
        self._wake = WakeEvent()
        self._revision: int | None = None
        self._next_deadline_s = math.inf
        self._directory: messages.Directory | None = None

    def refresh(self) -> None:
        self._revision = None
        self._wake.set()

    async def run(self) -> None:
        prune_at_s = monotonic_s() + 600
        while True:
            try:
                await self._frames.load()
                await self._look()
                if monotonic_s() > prune_at_s:
                    prune_at_s = monotonic_s() + _PRUNE_S
                    self._frames.expire()
                    await asyncio.to_thread(self._prune, self._time.surely_past_s())
            except (StoreError, OSError) as error:
                self._disk.failed(error)
            if aside := self._database.recovered:
                problem = (
                    f"The database was damaged, and is kept as {aside}. Inbox and outbox were rebuilt from their files."
                )
                self._alerts.update("database", problem, "warning")
            await self._wake.wait(_LOOK_S * self._speed())

    async def _look(self) -> None:
        mailbox, now_s = self._mailbox, self._time.surely_past_s()
        if now_s > self._next_deadline_s:
            for upload in await asyncio.to_thread(mailbox.outbox.expire, now_s):
                self._alerts.event("file_failed", f"{upload.name} was not sent. {upload.reason}", "warning")
        if (revision := await asyncio.to_thread(mailbox.revision)) == self._revision:
            return
        self._revision = revision
        transfers, directory = await asyncio.to_thread(self._read)
        self._publisher.publish("transfers", transfers)
        if directory != self._directory:
            self._directory = directory
            self._publisher.publish("directory", directory)
        await self._planning.notice_uploads()

    def _read(self) -> tuple[messages.Transfers, messages.Directory]:
        mailbox, schedule = self._mailbox, self._planning.schedule
        self._next_deadline_s = min(
            (each.deadline_s or math.inf for each in mailbox.outbox.waiting()), default=math.inf
        )
        transfers = messages.Transfers(
            outbox=[views.outbox_row(each, schedule) for each in mailbox.outbox.rows(_ROWS)],
            downloads=list(map(views.download_row, mailbox.downloads.rows(_ROWS))),
            inbox=list(map(views.inbox_row, mailbox.inbox.rows(_ROWS))),
        )
        return transfers, messages.Directory(
            files=list(map(views.directory_row, mailbox.downloads.directory(2 * _ROWS)))
        )

    def _prune(self, now_s: float) -> None:
        self._mailbox.prune(now_s)
        Journal(self._database).prune_contacts(now_s - self._history_s)
