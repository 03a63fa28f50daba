"""Hold one contact: power up, have its table made, run its jobs, and tick until it ends."""

import asyncio
import dataclasses

from gsd.plan.schedule import Contact
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.systemd import Watchdog
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent
from gsd.station.devices.equipment import Equipment
from gsd.station.history import History
from gsd.station.jobs.runner import JobRunner
from gsd.station.tables import Tables

# Making a table, testing or switching the power may take this long, for the watchdog.
_STEP_S = 120.0
# Further than this from its time, a contact has lost the clock.
_ASTRAY_S = 60.0


@dataclasses.dataclass
class ContactRunner:
    live: LiveState
    time: Timekeeper
    equipment: Equipment
    tables: Tables
    jobs: JobRunner
    history: History
    watchdog: Watchdog

    def __post_init__(self) -> None:
        self.wake = WakeEvent()
        self.contact: Contact | None = None
        """In hand, from before the power comes on."""
        self._active: ActiveContact | None = None
        self._began_s: float | None = None
        self._whole = self._aborted = False

    def promise(self, wait_s: float = 0.0) -> None:
        self.watchdog.promise("scheduler", wait_s + _STEP_S)

    async def wait(self, wait_s: float) -> None:
        self.promise(wait_s)
        await self.wake.wait(wait_s)

    def end_at(self, at_s: float, *, changing_over: bool = False) -> Contact | None:
        """Returns the contact in hand, if this shortens it."""
        if self.contact is None or at_s >= self.contact.end_s:
            return None
        self._aborted = at_s <= self.time.utc_s() and not changing_over
        self.contact = dataclasses.replace(self.contact, end_s=at_s)
        if self._active is not None:
            self._active.contact = self.contact
        self.wake.set()
        return self.contact

    async def work(self, contact: Contact) -> None:
        """However it ends, call `finish`."""
        self.contact, self._began_s, self._whole, self._aborted = contact, None, False, False
        await self.equipment.prepare()
        table = await self.tables.make(contact, self.equipment.slew_s)
        self.live.active = self._active = active = ActiveContact(self.contact, table)
        self.tables.recall_spot(active)
        self.history.preparing()
        self.equipment.wake()
        async with asyncio.TaskGroup() as tasks:
            jobs = tasks.create_task(self.jobs.run(active))
            try:
                self._whole = await self._hold(active)
            finally:
                self.equipment.ending.stop_sending()
            jobs.cancel()

    def finish(self) -> Contact:
        """Returns the contact as it really ended."""
        contact, active, self.contact, self._active = self.contact, self._active, None, None
        assert contact is not None
        self.equipment.wake()
        if active is not None and self._began_s is not None:
            self.history.ended(active, self._began_s, min(contact.end_s, self.time.utc_s()), whole=self._whole)
        return contact

    async def _hold(self, active: ActiveContact) -> bool:
        """Whether it ran its course."""
        while True:
            self.time.watch()
            now_s, contact = self.time.utc_s(), active.contact
            if now_s >= contact.end_s or not self.equipment.has_energy():
                return not self._aborted and now_s < contact.end_s + _ASTRAY_S
            if now_s < contact.start_s - self.equipment.lead_s - _ASTRAY_S:
                return False  # The clock has gone back.
            if now_s >= contact.start_s:
                if self._began_s is None:
                    self._began_s = now_s
                    self.history.began(contact)
                self.history.watch(active, now_s)
            self.live.tell()
            await self.wait(min(active.until_next_row_s(now_s), contact.end_s - now_s + 0.001))
