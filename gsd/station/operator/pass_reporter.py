"""Publish the schedule, the plan of the next pass, and each second and frame of a contact."""

import asyncio
from dataclasses import dataclass
from typing import Literal

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.packet.ax25 import decode, describe
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent
from gsd.station.operator import views
from gsd.station.planning import Planning
from gsd.telemetry.text import remarks
from gsd.times import to_datetime


@dataclass
class PassReporter:
    publisher: Publisher
    live: LiveState
    time: Timekeeper
    planning: Planning

    def __post_init__(self) -> None:
        self._wake = WakeEvent()
        self._drawn: object = ()
        self._active: ActiveContact | None = None

    async def run(self) -> None:
        while True:
            await self._draw_pass()
            await self._wake.wait(views.GROUND_RENEWED_S)

    def plan(self) -> None:
        if self.planning.schedule is not None:
            self.publisher.publish("schedule", views.schedule_state(self.planning.schedule))
        self._wake.set()

    def track(self) -> None:
        active, now_s = self.live.active, self.time.utc_s()
        if active is not self._active:
            self._active = active
            self._wake.set()
        if active and now_s >= active.contact.start_s:
            self.publisher.publish("track", views.track(active, self.live, now_s, self.planning.satellites))

    def frame(self, direction: Literal["up", "down"], frame: bytes) -> None:
        active = self.live.active
        seen = messages.FrameSeen(
            time=to_datetime(round(self.time.utc_s(), 3)),
            direction=direction,
            norad_id=active.contact.norad_id if active else None,
            text=describe(frame)
            + remarks(decode(frame), self.planning.config.station.callsign * (direction == "down")),
            hex=frame.hex(),
        )
        self.publisher.publish("frame", seen)

    async def _draw_pass(self) -> None:
        active, now_s = self.live.active, self.time.utc_s()
        contact = active.contact if active else self.planning.upcoming()
        drawn = contact and (
            contact.norad_id,
            contact.satellite.channel,
            round(contact.start_s),
            round(contact.end_s),
            active is not None,
            None if active else now_s // views.GROUND_RENEWED_S,
        )
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if contact is None:
            self.publisher.publish("pass", messages.PassState(contact=None, points=[]))
        else:
            table = active.table if active else None
            self.publisher.publish(
                "pass", await asyncio.to_thread(views.pass_state, self.planning.config, contact, now_s, table)
            )
