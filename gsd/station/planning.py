"""Keep the schedule up to date with the elements, the queue, the operator and the clock."""

import asyncio
import contextlib
import dataclasses
from collections.abc import Callable

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.memory import release_freed
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import DAY_S
from gsd.orbit.elements import Elements
from gsd.orbit.library import ElementLibrary
from gsd.plan.schedule import Contact, Schedule, Wishes, plan_schedule
from gsd.station.core.saved_state import StateStore
from gsd.station.core.systemd import Watchdog
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent
from gsd.station.history import History, planned_contact
from gsd.station.wishes import WishList

_REPLAN_S = 3 * 3600.0
# Hundreds of satellites on a small computer.
_LONGEST_PLAN_S = 600.0
# Less of a contact than this is not worth beginning.
_SHORTEST_S = 3.0
_EXPECTED = 20
# Losing less of a contact than this, as to a reload, is not worth an alert.
_NOTICED_S = 30.0


@dataclasses.dataclass
class Planning:
    config: Config
    library: ElementLibrary
    wishes: WishList
    time: Timekeeper
    state_store: StateStore
    history: History
    watchdog: Watchdog
    resolve: Callable[[Catalog, float], Catalog]
    """Gives each entry that has candidates its one orbit."""

    def __post_init__(self) -> None:
        self.elements_loaded = asyncio.Event()
        self._wake = WakeEvent()
        self._waiting: list[asyncio.Future[None]] = []
        self.in_hand: Contact | None = None
        self._last: Contact | None = None
        self.schedule: Schedule | None = None
        self.satellites: list[tuple[SatelliteConfig, Elements]] = []
        """Those that have elements."""
        self.on_change: list[Callable[[], None]] = []

    def replan(self) -> None:
        self._wake.set()

    async def replanned(self) -> Schedule:
        """A plan that knows all that has happened so far."""
        self._waiting.append(done := asyncio.get_running_loop().create_future())
        self.replan()
        await done
        assert self.schedule is not None
        return self.schedule

    def upcoming(self) -> Contact | None:
        """The first contact that is neither in hand nor over."""
        after_s = self.time.utc_s() + _SHORTEST_S
        for contact in self.schedule.contacts if self.schedule else ():
            if contact.end_s > after_s and not _same(contact, self.in_hand or self._last):
                return contact
        return None

    def take(self, contact: Contact) -> None:
        """From now until `release`, new plans leave this contact alone."""
        self.in_hand = contact

    def release(self, contact: Contact, *, stopping: bool) -> None:
        """The contact as it really ended. If the daemon is stopping, what is left of it is still expected."""
        self.in_hand, self._last = None, contact
        saved, now_s = self.state_store.saved, self.time.utc_s()
        saved.expected = [
            each
            for each in saved.expected
            if each.norad_id != contact.norad_id
            or each.start.timestamp() >= contact.end_s - 1
            or each.end.timestamp() <= contact.start_s
        ]
        if stopping and contact.end_s > now_s + _NOTICED_S and not self.time.in_doubt():
            left = dataclasses.replace(contact, start_s=max(contact.start_s, now_s))
            saved.expected.insert(0, planned_contact(left))
        self.state_store.save()
        self.replan()

    def tell(self) -> None:
        for listener in self.on_change:
            listener()

    async def run(self) -> None:
        self.watchdog.promise("planner", _LONGEST_PLAN_S)
        await asyncio.to_thread(self.library.load)
        self.elements_loaded.set()
        while True:
            self.watchdog.promise("planner", _LONGEST_PLAN_S)
            in_hand, waiting, now_s = self.in_hand, list(self._waiting), self.time.utc_s()
            if self._last is not None and self._last.end_s > now_s + _SHORTEST_S:
                self._last = None  # The clock has gone back.
            wishes = await self.wishes.gather(in_hand or self._last)
            schedule, self.satellites = await asyncio.to_thread(self._plan, now_s, wishes)
            if in_hand is not self.in_hand:
                continue  # It was made for another state of affairs.
            self._adopt(schedule)
            for done in waiting:
                self._waiting.remove(done)
                if not done.done():
                    done.set_result(None)
            self.watchdog.promise("planner", _REPLAN_S + _LONGEST_PLAN_S)
            await self._wake.wait(_REPLAN_S)

    def _plan(self, now_s: float, wishes: Wishes) -> tuple[Schedule, list[tuple[SatelliteConfig, Elements]]]:
        catalog = self.resolve(self.library.catalog, now_s)
        end_s = now_s + self.config.schedule.days * DAY_S
        known = [(satellite, elements.nearest(now_s)) for satellite, elements in known_satellites(self.config, catalog)]
        schedule = plan_schedule(self.config, catalog, now_s, end_s, wishes)
        release_freed()
        return schedule, known

    def _adopt(self, schedule: Schedule) -> None:
        saved = self.state_store.saved
        now_s = self.time.steady_s()
        why = "the daemon was not running" if self.schedule is None else "the clock stepped or the computer stood still"
        for planned in list(saved.expected):
            in_hand = self.in_hand is not None and planned.norad_id == self.in_hand.norad_id
            if planned.end.timestamp() <= now_s and not in_hand:
                self.history.missed(planned, why)
                saved.expected.remove(planned)
            elif self.schedule is None and planned.start.timestamp() < now_s - _NOTICED_S:
                self.history.missed_in_part(planned, why)
        self.schedule = schedule
        # A plan made by a doubtful clock says nothing of what should really have been worked.
        if not self.time.in_doubt():
            worthwhile = (each for each in schedule.contacts if each.end_s > max(now_s, each.start_s) + 2 * _SHORTEST_S)
            saved.expected = list(map(planned_contact, worthwhile))[:_EXPECTED]
        self.state_store.save()
        self.tell()


def known_satellites(config: Config, catalog: Catalog) -> list[tuple[SatelliteConfig, Elements]]:
    """Those that have elements. The schedule's `problems` name the others."""
    known = []
    for satellite in config.satellite:
        with contextlib.suppress(InputError):
            known.append((satellite, catalog.find(satellite.key)))
    return known


def _same(contact: Contact, other: Contact | None) -> bool:
    """Whether `other` has taken its place."""
    return (
        other is not None and contact.norad_id == other.norad_id and contact.start_s < other.end_s - 1 < contact.end_s
    )
