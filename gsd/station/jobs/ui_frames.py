"""UI frames that wait for a contact: APRS messages, or a team's own commands."""

import asyncio
import contextlib
from functools import partial

from pydantic import BaseModel

from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.jobs.channel import Channel
from gsd.store.database import StoreError
from gsd.store.journal import Journal

_KIND = "frame"
_MAX_QUEUED = 200


class QueuedFrame(BaseModel):
    norad_id: int
    hex: str
    repeats: int
    """Still to be sent."""
    spacing_s: float
    expires_s: float
    not_before_s: float = 0


class FrameQueue:
    def __init__(self, journal: Journal, disk: DiskWriter, time: Timekeeper, alerts: Alerts) -> None:
        self._journal = journal
        self._disk = disk
        self._time = time
        self._alerts = alerts
        self._queued: dict[int, QueuedFrame] = {}
        self._is_loaded = False

    async def load(self) -> None:
        """Does nothing once it has succeeded, which on a full disk may be long after the start."""
        if not self._is_loaded:
            stored = await asyncio.to_thread(self._journal.queued, _KIND, _MAX_QUEUED)
            if not self._is_loaded:
                self._queued, self._is_loaded = (
                    {key: QueuedFrame.model_validate_json(text) for key, text in stored},
                    True,
                )

    async def add(self, frame: QueuedFrame) -> int:
        await self.load()
        self.expire()
        if len(self._queued) >= _MAX_QUEUED:
            raise InputError(f"{_MAX_QUEUED} frames are waiting already. Try again after the next contact.")
        key = await asyncio.to_thread(self._journal.push, _KIND, [frame.model_dump_json()])
        self._queued[key] = frame
        return key

    def expire(self) -> None:
        for key, frame in list(self._queued.items()):
            if frame.expires_s < self._time.surely_past_s():
                self._remove(key)
                self._alerts.event("frame_expired", f"Frame {key} expired, {frame.repeats} unsent.", level="warning")

    def applies(self, satellite: SatelliteConfig) -> bool:
        return satellite.takes_frames

    async def run(self, channel: Channel) -> None:
        """Frames go in the order queued, one a second at most."""
        while True:
            await asyncio.sleep(1)
            with contextlib.suppress(StoreError, OSError):  # The disk has its alert.
                await self.load()
            now_s = self._time.steady_s()
            for key, frame in self._queued.items():
                if frame.norad_id == channel.norad_id and frame.not_before_s <= now_s <= frame.expires_s:
                    if channel.usable() and await channel.send(bytes.fromhex(frame.hex)) is not None:
                        self._sent(key, frame)
                    break

    def _sent(self, key: int, frame: QueuedFrame) -> None:
        frame.repeats -= 1
        frame.not_before_s = self._time.steady_s() + frame.spacing_s
        if frame.repeats:
            self._disk.later(partial(self._journal.replace_queued, key, frame.model_dump_json()))
        else:
            self._remove(key)
        self._alerts.event("frame_sent", f"Frame {key} sent, {frame.repeats} to go.")

    def _remove(self, key: int) -> None:
        self._queued.pop(key, None)
        self._disk.later(partial(self._journal.remove_queued, key))
