"""Delete what has had its time, by a clock that has surely reached it."""

import asyncio
from dataclasses import dataclass

from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.ui_frames import FrameQueue
from gsd.store.database import StoreError
from gsd.store.journal import Journal

_FIRST_S = 600.0
_EVERY_S = 6 * 3600.0


@dataclass
class Housekeeping:
    files: FileExchange
    journal: Journal
    frames: FrameQueue
    time: Timekeeper
    disk: DiskWriter

    async def run(self) -> None:
        await asyncio.sleep(_FIRST_S)
        while True:
            try:
                await self.frames.load()
                self.frames.expire()
                before_s = await asyncio.to_thread(self.files.prune, self.time.surely_past_s())
                await asyncio.to_thread(self.journal.prune_contacts, before_s)
            except (StoreError, OSError) as error:
                self.disk.failed(error)
            await asyncio.sleep(_EVERY_S)
