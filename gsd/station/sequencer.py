"""Work through the schedule: test, power up, prepare, hold the contact, park, power down."""

import asyncio
import dataclasses
import math
from collections.abc import Awaitable, Callable

from gsd.config.model import Config
from gsd.plan.changeover import changeover_s
from gsd.plan.energy import power_lead_s, power_tail_s
from gsd.plan.schedule import Contact
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.programs import Hooks
from gsd.station.core.systemd import Watchdog
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.power import Power
from gsd.station.devices.safe_ending import SafeEnding
from gsd.station.history import History
from gsd.station.jobs.runner import Jobs
from gsd.station.operator.reporter import Reporter
from gsd.station.operator.views import name_of
from gsd.station.planning import Planning
from gsd.station.tables import Tables
from gsd.times import format_time

# Time for someone to walk to the shack and press a button.
_TEST_LEAD_S = 600.0
_TEST_S = 30.0
# On top of the rotor's longest slew, for a controller that is slow to wake.
_SPARE_S = 10.0
# A step of the clock is noticed within this.
_IDLE_S = 60.0
# And its return, within this.
_DOUBTFUL_S = 2.0
# Making a table, testing or switching the power may take this long, for the watchdog.
_STEP_S = 120.0
_COUNTS = ("frames_heard", "frames_sent", "bytes_up", "bytes_down")


class Sequencer:
    def __init__(
        self,
        config: Config,
        live: LiveState,
        time: Timekeeper,
        planning: Planning,
        tables: Tables,
        jobs: Jobs,
        power: Power,
        pointing: Pointing | None,
        quick_test: Callable[[Contact], Awaitable[None]],
        wake_devices: Callable[[], None],
        history: History,
        hooks: Hooks,
        ending: SafeEnding,
        reporter: Reporter,
        alerts: Alerts,
        watchdog: Watchdog,
    ) -> None:
        self._config = config
        self._live = live
        self._time = time
        self._planning = planning
        self._tables = tables
        self._jobs = jobs
        self._power = power
        self._pointing = pointing
        self._quick_test = quick_test
        self._wake_devices = wake_devices
        self._history = history
        self._hooks = hooks
        self._ending = ending
        self._reporter = reporter
        self._alerts = alerts
        self._watchdog = watchdog
        self.wake = WakeEvent()
        self._slew_s = changeover_s(config)
        self._lead_s = power_lead_s(config) if config.energy else self._slew_s + _SPARE_S
        self._tested_for_s = math.nan
        self._seen_steps = 0
        self._had_doubt = False
        self._at_rest = False
        self._began_s: float | None = None
        self._stopping = False
        self.contact: Contact | None = None
        """In hand, from before the power comes on."""

    def end_contact(self, at_s: float) -> None:
        """Cut the contact in hand short."""
        if self.contact is not None and at_s < self.contact.end_s:
            self._stopping = at_s <= self._time.utc_s()
            self.contact = dataclasses.replace(self.contact, end_s=at_s)
            if self._live.active is not None:
                self._live.active.contact = self.contact
            self._planning.take(self.contact)
            self.wake.set()

    async def run(self) -> None:
        while True:
            self._watchdog.promise("scheduler", _STEP_S)
            self._notice_clock()
            contact = self._planning.upcoming()
            to_go_s = contact.start_s - self._lead_s - self._time.utc_s() if contact else math.inf
            if contact and to_go_s <= 0.01:
                await self._work(contact)
            elif not self._at_rest and self._planning.schedule is not None and to_go_s > self._rest_needs_s():
                await self._rest(to_go_s - self._rest_needs_s())
            elif contact and self._is_time_to_test(contact, to_go_s):
                self._tested_for_s = contact.start_s
                await self._quick_test(contact)
            else:
                next_s = to_go_s - _TEST_LEAD_S if to_go_s > _TEST_LEAD_S + 1 else to_go_s
                await self._wait(min(next_s, _DOUBTFUL_S if self._had_doubt else _IDLE_S))

    def _rest_needs_s(self) -> float:
        """With the next contact nearer than this, the antenna stays where it is and the power stays on."""
        return power_tail_s(self._config) if self._config.energy else self._slew_s

    def _is_time_to_test(self, contact: Contact, to_go_s: float) -> bool:
        tested = abs(contact.start_s - self._tested_for_s) < _TEST_LEAD_S / 2
        return self._live.powered and not tested and _TEST_S < to_go_s <= _TEST_LEAD_S + 1

    async def _wait(self, wait_s: float) -> None:
        self._watchdog.promise("scheduler", wait_s + _STEP_S)
        await self.wake.wait(wait_s)

    def _notice_clock(self) -> None:
        problem = self._time.problem()
        if problem or self._time.synchronised() is not False:
            self._alerts.update("clock", problem)
        else:
            unsure = "The clock is not synchronised. A few seconds of error spoil the tuning: turn on NTP or GPS time."
            self._alerts.update("clock", unsure, "warning")
        if self._seen_steps != self._time.steps:
            self._seen_steps = self._time.steps
            self._alerts.event("clock_stepped", "The clock has stepped. Planning again.", "warning")
            self._planning.replan()
        if self._had_doubt and not problem:
            self._planning.replan()
        self._had_doubt = bool(problem)

    async def _rest(self, spare_s: float) -> None:
        self._at_rest = True
        if self._pointing is not None and not self._pointing.by_hand:
            self._pointing.park()
        if self._config.energy is not None:
            if self._live.powered:
                await asyncio.sleep(power_tail_s(self._config))
            self._watchdog.promise("scheduler", _STEP_S)
            await self._ending.power_down(spare_s)
            self._wake_devices()
            self._reporter.state()

    async def _work(self, contact: Contact) -> None:
        self.contact, self._began_s, self._stopping, self._at_rest = contact, None, False, False
        self._planning.take(contact)
        active, whole, cut_off = None, False, True
        try:
            await self._power.switch_on()
            if self._pointing is not None:
                self._pointing.rest_at(None)
                await self._pointing.locate()
            table = await self._tables.make(contact, self._slew_s - _SPARE_S)
            # From here on the radio has its own alert.
            self._alerts.update("selftest", None)
            self._live.active = active = ActiveContact(self.contact, table)
            self._wake_devices()
            self._reporter.plan()
            async with asyncio.TaskGroup() as tasks:
                jobs = tasks.create_task(self._jobs.run(active))
                try:
                    whole = await self._hold(active)
                finally:
                    self._ending.stop_sending()
                jobs.cancel()
            cut_off = False
        finally:
            self._planning.release(self._finish(active, whole), stopping=cut_off)
            self._reporter.state()
        # On a stop or a bug, the daemon takes this step.
        self._watchdog.promise("scheduler", _STEP_S)
        await self._ending.leave_contact()

    async def _hold(self, active: ActiveContact) -> bool:
        """Tick until the contact ends. Whether it ran its course."""
        while True:
            self._notice_clock()
            now_s, contact = self._time.utc_s(), active.contact
            if now_s >= contact.end_s or not self._power.can_receive(self._rest_needs_s() + 1):
                return not self._stopping and now_s < contact.end_s + _IDLE_S
            if now_s < contact.start_s - self._lead_s - _IDLE_S:
                return False  # The clock has gone back.
            if now_s >= contact.start_s:
                if self._began_s is None:
                    self._begin(contact, now_s)
                self._reporter.track(active)
                self._history.watch(active, now_s, self._live.rotor_deg)
            self._reporter.state()
            await self._wait(min(active.until_next_row_s(now_s), contact.end_s - now_s + 0.001))

    def _begin(self, contact: Contact, now_s: float) -> None:
        self._began_s = now_s
        facts = _facts(contact)
        news = f"Contact with {facts['satellite']} until {facts['end']}, up to {facts['max_elevation_deg']}°."
        self._alerts.event("contact_started", news, norad_id=contact.norad_id)
        self._hooks.fire("rise", **facts)
        self._hooks.prepare_set(**facts, outcome="interrupted", **dict.fromkeys(_COUNTS, 0))

    def _finish(self, active: ActiveContact | None, whole: bool) -> Contact:
        contact, self.contact = self.contact, None
        assert contact is not None
        self._wake_devices()
        if active is not None and self._began_s is not None:
            record = self._history.ended(active, self._began_s, min(contact.end_s, self._time.utc_s()), whole=whole)
            news = (
                f"Contact with {record.name} {record.outcome}: {record.frames_heard} frames heard, "
                f"{record.bytes_down} bytes down, {record.bytes_up} up."
            )
            self._alerts.event("contact_ended", news, norad_id=contact.norad_id)
            self._hooks.prepare_set(**_facts(contact), **record.model_dump(include={"outcome", *_COUNTS}))
        return contact


def _facts(contact: Contact) -> dict[str, object]:
    satellite = contact.satellite
    return {
        "satellite": name_of(satellite, contact.elements),
        "norad_id": contact.norad_id,
        "start": format_time(contact.start_s),
        "end": format_time(contact.end_s),
        "max_elevation_deg": round(contact.pass_.max_elevation_deg),
        "downlink_hz": round(satellite.downlink_mhz * 1e6),
        "uplink_hz": round(satellite.uplink_mhz * 1e6) if satellite.uplink_mhz else "",
    }
