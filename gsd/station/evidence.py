"""A job: keep what a contact shows of which candidate is ours."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from gsd.config.satellite import SatelliteConfig
from gsd.identify.evidence import Listened, Measured
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import LiveState
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import monotonic_s
from gsd.station.identification import Identification
from gsd.station.jobs.channel import Channel

_LOOK_S = 10.0
_LOOKS_A_RANKING = 45
# Ten a second fill no disk, and more say nothing new.
_APART_S = 0.1
_WILDEST_HZ = 1e6


@dataclass
class Evidence:
    identification: Identification
    downlink_offset_hz: float
    live: LiveState
    time: Timekeeper
    disk: DiskWriter

    def __post_init__(self) -> None:
        self._take: Callable[[float], None] | None = None

    def measured(self, error_hz: float) -> None:
        if self._take and abs(error_hz) < _WILDEST_HZ:
            self._take(error_hz)

    def applies(self, satellite: SatelliteConfig) -> bool:
        return bool(satellite.candidates)

    async def run(self, channel: Channel) -> None:
        search = next(each for each in self.identification.searches if each.entry.label == channel.satellite.label)
        contact, measured, listened, last_s = channel.active.contact, list[Measured](), list[Listened](), -math.inf

        def tuned_hz() -> float | None:
            """Where the receiver really listens, if that and the time can be believed."""
            dial_hz, now_s = self.live.downlink_hz, self.time.utc_s()
            if dial_hz is None or self.time.in_doubt() or not contact.start_s <= now_s <= contact.end_s:
                return None
            return dial_hz - self.downlink_offset_hz

        def take(error_hz: float) -> None:
            nonlocal last_s
            if (frequency_hz := tuned_hz()) and monotonic_s() - last_s >= _APART_S:
                last_s = monotonic_s()
                measured.append(Measured(self.time.utc_s(), frequency_hz + error_hz))

        def hand_over() -> None:
            if measured:
                search.measured.note(measured)
                self.disk.later(partial(search.measured.write, measured.copy()))
            if listened:
                search.listened.note(listened)
                self.disk.later(partial(search.listened.write, listened.copy()))
            measured.clear()
            listened.clear()

        self._take = take
        try:
            while True:
                for look in range(_LOOKS_A_RANKING):
                    await asyncio.sleep(_LOOK_S)
                    if frequency_hz := tuned_hz():
                        heard = max(channel.active.heard_at_s, last_s) > monotonic_s() - _LOOK_S
                        azimuth_deg, elevation_deg = self.live.rotor_deg or (math.nan, math.nan)
                        listened.append(Listened(self.time.utc_s(), frequency_hz, azimuth_deg, elevation_deg, heard))
                    if look % 3 == 2:
                        hand_over()
                await self.identification.rank_again(self.time.utc_s())
        finally:
            self._take = None
            hand_over()
