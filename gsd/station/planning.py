"""Keep the schedule up to date with the elements, the queue, the operator and the clock."""

import asyncio
import contextlib
import dataclasses
from collections.abc import Callable

from gsd.api.messages import Severity
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import DAY_S
from gsd.orbit.elements import Elements
from gsd.orbit.library import ElementLibrary
from gsd.plan.schedule import Contact, PendingUpload, Schedule, Wishes, plan_schedule
from gsd.station.core.alerts import Alerts
from gsd.station.core.saved_state import StateStore
from gsd.station.core.systemd import Watchdog
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent
from gsd.station.devices.power import Power
from gsd.station.history import History
from gsd.station.operator.views import name_of, planned_contact
from gsd.store.database import StoreError
from gsd.store.mailbox import Mailbox

_REPLAN_S = 3 * 3600.0
_REFRESH_S = 120.0
# Hundreds of satellites on a small computer.
_LONGEST_PLAN_S = 600.0
# Less of a contact than this is not worth beginning.
_SHORTEST_S = 3.0
_EXPECTED = 20
# Losing less of a contact than this, as to a reload, is not worth an alert.
_NOTICED_S = 30.0


class Planning:
    def __init__(
        self,
        config: Config,
        library: ElementLibrary,
        mailbox: Mailbox,
        time: Timekeeper,
        state_store: StateStore,
        power: Power,
        history: History,
        alerts: Alerts,
        watchdog: Watchdog,
    ) -> None:
        self._config = config
        self._library = library
        self._mailbox = mailbox
        self._time = time
        self._state_store = state_store
        self._power = power
        self._history = history
        self._alerts = alerts
        self._watchdog = watchdog
        self._wake = WakeEvent()
        self._waiting: list[asyncio.Future[None]] = []
        self._in_hand: Contact | None = None
        self._last: Contact | None = None
        self._uploads: tuple[object, ...] = ()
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
        after_s = self._time.utc_s() + _SHORTEST_S
        for contact in self.schedule.contacts if self.schedule else ():
            if contact.end_s > after_s and not _same(contact, self._in_hand or self._last):
                return contact
        return None

    def take(self, contact: Contact) -> None:
        """From now until `release`, new plans leave this contact alone."""
        self._in_hand = contact

    def release(self, contact: Contact, *, stopping: bool) -> None:
        """The contact as it really ended. If the daemon is stopping, what is left of it is still expected."""
        self._in_hand, self._last = None, contact
        saved, now_s = self._state_store.saved, self._time.utc_s()
        saved.expected = [
            each
            for each in saved.expected
            if each.norad_id != contact.norad_id
            or each.start.timestamp() >= contact.end_s - 1
            or each.end.timestamp() <= contact.start_s
        ]
        if stopping and contact.end_s > now_s + _NOTICED_S and not self._time.in_doubt():
            left = dataclasses.replace(contact, start_s=max(contact.start_s, now_s))
            saved.expected.insert(0, planned_contact(left))
        self._state_store.save()
        self.replan()

    async def notice_uploads(self) -> None:
        """Plan again if the queue holds other files than the plan was made for."""
        if tuple(each.id for each in await asyncio.to_thread(self._mailbox.pending_uploads)) != self._uploads:
            self.replan()

    async def run(self) -> None:
        self._watchdog.promise("planner", _LONGEST_PLAN_S)
        await asyncio.to_thread(self._library.load)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_elements_fresh())
            while True:
                self._watchdog.promise("planner", _LONGEST_PLAN_S)
                in_hand, waiting = self._in_hand, list(self._waiting)
                schedule, self.satellites = await asyncio.to_thread(
                    self._plan, self._time.utc_s(), await self._wishes()
                )
                if in_hand is not self._in_hand:
                    continue  # It was made for another state of affairs.
                self._adopt(schedule)
                for done in waiting:
                    self._waiting.remove(done)
                    if not done.done():
                        done.set_result(None)
                self._watchdog.promise("planner", _REPLAN_S + _LONGEST_PLAN_S)
                await self._wake.wait(_REPLAN_S)

    async def _keep_elements_fresh(self) -> None:
        while True:
            # A file from a satellite changes the catalog between refreshes.
            if await self._library.refresh() or self._library.take_news():
                self._alerts.event("elements_updated", "New orbital elements have been loaded.")
                self.replan()
            elif self.schedule is not None:
                self._check_elements(self.schedule)
            await asyncio.sleep(_REFRESH_S)

    async def _wishes(self) -> Wishes:
        uploads: tuple[PendingUpload, ...] = ()
        # The disk's own alert says so, and passes are worth taking without the queue.
        with contextlib.suppress(StoreError):
            uploads = tuple(await asyncio.to_thread(self._mailbox.pending_uploads))
        self._uploads = tuple(each.id for each in uploads)
        saved = self._state_store.saved
        now_s, stale_s = self._time.utc_s(), self._time.surely_past_s() - DAY_S
        saved.skipped = [each for each in saved.skipped if each[1] > stale_s]
        saved.forced = [each for each in saved.forced if each[1] > stale_s]
        if self._last is not None and self._last.end_s > now_s + _SHORTEST_S:
            self._last = None  # The clock has gone back.
        return Wishes(
            uploads=uploads,
            skipped=tuple(saved.skipped),
            forced=tuple(saved.forced),
            running=self._in_hand or self._last,
            used_today_wh=self._power.used_today_wh,
            battery_wh=self._power.battery_wh,
            assignment=saved.assignment,
        )

    def _plan(self, now_s: float, wishes: Wishes) -> tuple[Schedule, list[tuple[SatelliteConfig, Elements]]]:
        catalog = self._library.catalog
        end_s = now_s + self._config.schedule.days * DAY_S
        return plan_schedule(self._config, catalog, now_s, end_s, wishes), known_satellites(self._config, catalog)

    def _adopt(self, schedule: Schedule) -> None:
        saved = self._state_store.saved
        now_s = self._time.steady_s()
        why = "the daemon was not running" if self.schedule is None else "the clock stepped or the computer stood still"
        for planned in list(saved.expected):
            in_hand = self._in_hand is not None and planned.norad_id == self._in_hand.norad_id
            if planned.end.timestamp() <= now_s and not in_hand:
                self._history.missed(planned, why)
                saved.expected.remove(planned)
            elif self.schedule is None and planned.start.timestamp() < now_s - _NOTICED_S:
                self._alerts.update(
                    "missed_pass", f"Part of the contact with {planned.name} was missed: {why}.", "warning"
                )
        self.schedule = schedule
        # A plan made by a doubtful clock says nothing of what should really have been worked.
        if not self._time.in_doubt():
            worthwhile = (each for each in schedule.contacts if each.end_s > max(now_s, each.start_s) + 2 * _SHORTEST_S)
            saved.expected = list(map(planned_contact, worthwhile))[:_EXPECTED]
        self._state_store.save()
        self._check_elements(schedule)
        for tell in self.on_change:
            tell()

    def _check_elements(self, schedule: Schedule) -> None:
        limits = self._config.elements
        now_s = self._time.utc_s()
        problems = [*schedule.problems]
        age_days, oldest = max(
            ((abs(now_s - each[1].epoch_s) / DAY_S, name_of(*each)) for each in self.satellites), default=(0.0, "")
        )
        # With a wrong clock every age is wrong, and the clock has its own alert.
        age_days *= self._alerts.severity("clock") != "error"
        too_old = age_days > limits.max_age_days
        if too_old or age_days > limits.warn_age_days:
            effect = ", so nothing is sent to it" if too_old else ""
            problems.append(f"The elements of {oldest} are {age_days:.0f} days from today{effect}. See `gsd elements`.")
        problems += self._library.problems
        more = f" And {len(problems) - 3} more: see `gsd elements`." if len(problems) > 3 else ""
        severity: Severity = "error" if too_old or schedule.problems else "warning"
        self._alerts.update("elements", " ".join(problems[:3]) + more or None, severity)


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
