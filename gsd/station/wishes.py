"""What shapes the plan besides the config and the orbits: the outbox, the operator, the battery and the network."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace

from gsd.orbit.earth import DAY_S
from gsd.plan.assignment import Assignment
from gsd.plan.schedule import Contact, PendingUpload, Wishes
from gsd.station.core.alerts import Alerts
from gsd.station.core.saved_state import StateStore
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.devices.power import Power
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.ui_frames import FrameQueue
from gsd.store.database import StoreError
from gsd.store.mailbox import Mailbox

# A battery's charge has to change by this much to be worth a new plan.
_REPLAN_WH = 1.0
_MAX_DOWNLOADS = 100


async def waiting_work(frames: FrameQueue, files: FileExchange) -> Wishes:
    await frames.load()
    downloads = await asyncio.to_thread(files.downloads, _MAX_DOWNLOADS)
    return Wishes(
        frames=frames.channels(),
        downloads=frozenset(each.norad_id for each in downloads if each.state == "wanted" and each.norad_id),
    )


@dataclass
class WishList:
    mailbox: Mailbox
    state_store: StateStore
    power: Power
    time: Timekeeper
    alerts: Alerts
    replan: Callable[[], None]
    work: Callable[[], Awaitable[Wishes]]
    """The frames that wait, and the files that are wanted."""
    _planned_for_uploads: tuple[int, ...] = ()
    _planned_for_wh: float | None = None

    async def gather(self, running: Contact | None) -> Wishes:
        uploads: tuple[PendingUpload, ...] = ()
        # The disk's own alert says so, and passes are worth taking without the queue.
        with contextlib.suppress(StoreError):
            uploads = tuple(await asyncio.to_thread(self.mailbox.pending_uploads))
        work = Wishes()
        with contextlib.suppress(StoreError, OSError):
            work = await self.work()
        self._planned_for_uploads = tuple(each.id for each in uploads)
        saved, stale_s = self.state_store.saved, self.time.surely_past_s() - DAY_S
        saved.skipped = [each for each in saved.skipped if each[1] > stale_s]
        saved.forced = [each for each in saved.forced if each[1] > stale_s]
        saved.entries = [each for each in saved.entries if each[1] > stale_s]
        return replace(
            work,
            entries=tuple(saved.entries),
            uploads=uploads,
            skipped=tuple(saved.skipped),
            forced=tuple(saved.forced),
            running=running,
            used_today_wh=self.power.used_today_wh,
            battery_wh=self.power.battery_wh,
            assignment=saved.assignment,
        )

    async def notice_uploads(self) -> None:
        uploads = await asyncio.to_thread(self.mailbox.pending_uploads)
        if tuple(each.id for each in uploads) != self._planned_for_uploads:
            self.replan()

    def notice_battery(self, charge_wh: float, *, replayed: bool = False) -> None:
        if charge_wh >= 0:
            self.power.measured(charge_wh, replayed=replayed)
            if self._planned_for_wh is None or abs(charge_wh - self._planned_for_wh) > _REPLAN_WH:
                self._planned_for_wh = charge_wh
                self.replan()

    def follow(self, assignment: Assignment | None) -> None:
        held = self.state_store.saved.assignment
        if assignment and held and assignment.version <= held.version and self.time.utc_s() < held.end_s:
            return
        self.state_store.saved.assignment = assignment
        self.replan()
        if assignment:
            news = f"Following the network's plan {assignment.version}: {len(assignment.contacts)} contacts."
            self.alerts.event("assigned", news)
