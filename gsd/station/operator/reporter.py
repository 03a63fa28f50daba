"""Publish the station's state when it changes."""

import asyncio
from collections.abc import Callable
from typing import Literal

import numpy as np

from gsd import __version__
from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.config.model import Config
from gsd.orbit.site import horizon_of
from gsd.packet.ax25 import describe
from gsd.plan.schedule import Contact
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.saved_state import StateStore
from gsd.station.core.systemd import notify
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.devices.interlock import Interlock
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.power import Power
from gsd.station.history import History
from gsd.station.operator import views
from gsd.station.planning import Planning
from gsd.times import format_time, to_datetime

_HEARTBEAT_S = 10.0
_SKYLINE_STEP_DEG = 3


class Reporter:
    def __init__(
        self,
        config: Config,
        publisher: Publisher,
        live: LiveState,
        time: Timekeeper,
        planning: Planning,
        interlock: Interlock,
        state_store: StateStore,
        power: Power,
        pointing: Pointing | None,
        history: History,
        alerts: Alerts,
        speed: Callable[[], float],
    ) -> None:
        self._config = config
        self._publisher = publisher
        self._live = live
        self._time = time
        self._planning = planning
        self._interlock = interlock
        self._state_store = state_store
        self._power = power
        self._pointing = pointing
        self._history = history
        self._alerts = alerts
        self._speed = speed
        self._info = _station_info(config)
        self._wake = WakeEvent()
        self._gist: object = None
        self._sent_at_s = 0.0
        self._drawn: object = ()

    async def run(self) -> None:
        while True:
            self.state()
            await self._draw_pass()
            await self._wake.wait(_HEARTBEAT_S * self._speed() / 2)

    def plan(self) -> None:
        if self._planning.schedule is not None:
            self._publisher.publish("schedule", views.schedule_state(self._planning.schedule))
        self._gist = None
        self._wake.set()

    def track(self, active: ActiveContact) -> None:
        self._publisher.publish("track", views.track(active, self._live, self._time.utc_s()))

    def frame(self, direction: Literal["up", "down"], frame: bytes) -> None:
        active = self._live.active
        seen = messages.FrameSeen(
            time=to_datetime(round(self._time.utc_s(), 3)),
            direction=direction,
            norad_id=active.contact.norad_id if active else None,
            text=describe(frame),
            hex=frame.hex(),
        )
        self._publisher.publish("frame", seen)

    def state(self, *, stopped: bool = False) -> None:
        """Cheap when nothing has changed."""
        now_s, speed, active = self._time.utc_s(), self._speed(), self._live.active
        activity = "stopped" if stopped else self._activity(now_s)
        reasons = list(self._interlock.reasons())
        gist = (activity, reasons, self._alerts.healthy, self._live.powered, speed, active and active.contact.end_s)
        if gist == self._gist and monotonic_s() < self._sent_at_s + 0.49 * _HEARTBEAT_S * speed:
            return
        contact, upcoming = active.contact if active else None, self._planning.upcoming()
        state = messages.State(
            time=to_datetime(round(now_s, 3)),
            speed=speed,
            interval_s=_HEARTBEAT_S * speed,
            station=self._info,
            activity=activity,
            healthy=self._alerts.healthy,
            contact=contact and views.planned_contact(contact),
            next=upcoming and views.planned_contact(upcoming),
            interlock=messages.InterlockState(open=not reasons, reasons=reasons),
            inhibited=self._state_store.inhibited,
            energy=self._power.state(),
            elements=[
                messages.ElementsAge(
                    norad_id=elements.norad_id,
                    name=views.name_of(satellite, elements),
                    age_days=round((now_s - elements.epoch_s) / 86400, 1),
                )
                for satellite, elements in self._planning.satellites
            ],
            totals=self._history.totals,
            dropped=tuple(
                messages.Dropped(reason=reason, count=count) for reason, count in self._live.drops.counts.most_common()
            ),
        )
        self._publisher.publish("state", state)
        if gist != self._gist:
            shown = state.contact or state.next
            notify(
                f"STATUS={activity}" + (f", {shown.name!r} at {format_time(shown.start.timestamp())}" if shown else "")
            )
        self._gist, self._sent_at_s = gist, monotonic_s()

    def _activity(self, now_s: float) -> messages.Activity:
        if active := self._live.active:
            return "contact" if now_s >= active.contact.start_s else "preparing"
        return "manual" if self._pointing is not None and self._pointing.by_hand else "idle"

    async def _draw_pass(self) -> None:
        active = self._live.active
        contact: Contact | None = active.contact if active else self._planning.upcoming()
        drawn = contact and (contact.norad_id, round(contact.start_s), round(contact.end_s), active is not None)
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if contact is None:
            self._publisher.publish("pass", messages.PassState(contact=None, points=[]))
        else:
            table = active.table if active else None
            self._publisher.publish("pass", await asyncio.to_thread(views.pass_state, self._config, contact, table))


def _station_info(config: Config) -> messages.StationInfo:
    station = config.station
    azimuth_deg = np.arange(0.0, 360.0, _SKYLINE_STEP_DEG)
    elevation_deg = horizon_of(station).elevation_deg(azimuth_deg).round(1)
    return messages.StationInfo(
        name=station.topic_name,
        callsign=station.callsign,
        version=__version__,
        latitude_deg=station.position_deg[0],
        longitude_deg=station.position_deg[1],
        altitude_m=station.altitude_m,
        min_elevation_deg=station.min_elevation_deg,
        skyline_deg=list(zip(azimuth_deg.tolist(), elevation_deg.tolist(), strict=True)) if station.skyline else [],
        satellites=[satellite.label for satellite in config.satellite],
    )
