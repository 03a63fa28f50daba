"""Publish the station's state when it changes."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gsd import __version__
from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.config.model import Config
from gsd.orbit.site import horizon_of
from gsd.plan.contact import name_of
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import LiveState
from gsd.station.core.systemd import notify
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.interlock import Interlock
from gsd.station.devices.power import Power
from gsd.station.history import planned_contact
from gsd.station.planning import Planning
from gsd.times import format_time, to_datetime

_HEARTBEAT_S = 10.0
_SKYLINE_STEP_DEG = 3


@dataclass
class StateReporter:
    publisher: Publisher
    live: LiveState
    planning: Planning
    interlock: Interlock
    power: Power
    alerts: Alerts
    speed: Callable[[], float]

    def __post_init__(self) -> None:
        self._info = _station_info(self.planning.config)
        self._gist: object = None
        self._sent_at_s = 0.0

    async def run(self) -> None:
        while True:
            self.state()
            await asyncio.sleep(self._sent_at_s + 0.9 * _HEARTBEAT_S * self.speed() - monotonic_s())

    def afresh(self) -> None:
        self._gist = None
        self.state()

    def state(self, *, stopped: bool = False) -> None:
        """Cheap when nothing has changed."""
        now_s, speed, active = self.planning.time.utc_s(), self.speed(), self.live.active
        activity = "stopped" if stopped else self._activity(now_s)
        reasons = list(self.interlock.reasons())
        gist = (activity, reasons, self.alerts.healthy, self.live.powered, speed, active and active.contact.end_s)
        if gist == self._gist and monotonic_s() < self._sent_at_s + 0.49 * _HEARTBEAT_S * speed:
            return
        contact, upcoming = active.contact if active else None, self.planning.upcoming()
        state = messages.State(
            time=to_datetime(round(now_s, 3)),
            speed=speed,
            interval_s=_HEARTBEAT_S * speed,
            station=self._info,
            activity=activity,
            healthy=self.alerts.healthy,
            contact=contact and planned_contact(contact),
            next=upcoming and planned_contact(upcoming),
            interlock=messages.InterlockState(open=not reasons, reasons=reasons),
            inhibited=self.interlock.inhibited,
            energy=self.power.state(),
            elements=[
                messages.ElementsAge(
                    norad_id=elements.norad_id,
                    name=name_of(satellite, elements),
                    age_days=round((now_s - elements.epoch_s) / 86400, 1),
                )
                for satellite, elements in self.planning.satellites
            ],
            totals=self.live.totals,
            dropped=tuple(
                messages.Dropped(reason=reason, count=count) for reason, count in self.live.drops.counts.most_common()
            ),
        )
        self.publisher.publish("state", state)
        if gist != self._gist:
            shown = state.contact or state.next
            notify(
                f"STATUS={activity}" + (f", {shown.name!r} at {format_time(shown.start.timestamp())}" if shown else "")
            )
        self._gist, self._sent_at_s = gist, monotonic_s()

    def _activity(self, now_s: float) -> messages.Activity:
        if active := self.live.active:
            return "contact" if now_s >= active.contact.start_s else "preparing"
        return "manual" if self.live.pointed_by_hand else "idle"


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
        file_protocols=sorted({each.files.protocol for each in config.satellite if each.files}),
    )
