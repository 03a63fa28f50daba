"""UI frames that wait for a contact: APRS messages, or a team's own commands."""

import asyncio
import contextlib
from collections.abc import Awaitable
from functools import partial

import numpy as np
from pydantic import BaseModel

from gsd.api.gateway import Publisher
from gsd.api.messages import FrameRow, QueuedFrames
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.packet.ax25 import describe
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import ActiveContact
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.jobs.channel import Channel
from gsd.store.database import StoreError
from gsd.store.journal import Journal
from gsd.times import to_datetime

_KIND = "frame"
_MAX_QUEUED = 200
_GOOD_MARGIN_DB, _NEAR_BEST_DB, _AMPLE_DB = 3.0, 6.0, 20.0
# Near the horizon there are trees, roofs and other stations, which the budget does not know.
_LOWEST_DEG, _HIGH_DEG, _GOOD_PASS_DEG = 3.0, 10.0, 30.0


class QueuedFrame(BaseModel):
    norad_id: int
    hex: str
    repeats: int
    """Still to be sent."""
    spacing_s: float
    expires_s: float
    not_before_s: float = 0
    channel: str | None = None
    """Of the entry that it is for, where the satellite has several."""


def stored_frames(journal: Journal) -> dict[int, QueuedFrame]:
    return {key: QueuedFrame.model_validate_json(text) for key, text in journal.queued(_KIND, _MAX_QUEUED)}


def store_frame(journal: Journal, frame: QueuedFrame) -> int:
    if len(journal.queued(_KIND, _MAX_QUEUED)) >= _MAX_QUEUED:
        raise InputError(f"{_MAX_QUEUED} frames are waiting already. Try again after the next contact.")
    return journal.push(_KIND, [frame.model_dump_json()])


def unstore_frame(journal: Journal, key: int) -> None:
    if key not in stored_frames(journal):
        raise InputError(f"No frame {key} is waiting. `gsd frame --list` shows those that are.")
    journal.remove_queued(key)


def frame_rows(frames: dict[int, QueuedFrame]) -> list[FrameRow]:
    return [
        FrameRow(
            id=key,
            norad_id=each.norad_id,
            text=describe(bytes.fromhex(each.hex)),
            repeats=each.repeats,
            expires=to_datetime(round(each.expires_s)),
        )
        for key, each in frames.items()
    ]


def is_good_moment(active: ActiveContact, now_s: float) -> bool:
    """Nobody acknowledges a UI frame, so it waits for the best part of what is left of the pass."""
    table, top_deg = active.table, active.contact.pass_.max_elevation_deg
    if table.uplink_margin_db is None:
        return False
    rows = slice(table.row_at(now_s), table.row_at(active.contact.end_s) + 1)
    at_full_power_db = table.uplink_margin_db[rows] - 10 * np.log10(table.power_share[rows])
    margin_db, best_db = at_full_power_db[0], at_full_power_db.max()
    high = table.elevation_deg[rows][0] >= min(_HIGH_DEG, max(0.7 * top_deg, _LOWEST_DEG))
    if top_deg >= _GOOD_PASS_DEG and best_db < _GOOD_MARGIN_DB:
        # A weak station will not do much better in another pass.
        return bool(high and margin_db >= table.uplink_margin_db.max() - 1)
    return bool(high and margin_db >= max(_GOOD_MARGIN_DB, min(best_db - _NEAR_BEST_DB, _AMPLE_DB)))


class FrameQueue:
    def __init__(
        self, journal: Journal, disk: DiskWriter, time: Timekeeper, alerts: Alerts, publisher: Publisher
    ) -> None:
        self._publisher = publisher
        self._journal = journal
        self._disk = disk
        self._time = time
        self._alerts = alerts
        self._queued: dict[int, QueuedFrame] = {}
        self._is_loaded = False
        self._seeing_off: asyncio.Task[None] | None = None

    async def load(self) -> None:
        """Does nothing once it has succeeded, which on a full disk may be long after the start."""
        if not self._is_loaded:
            stored = await asyncio.to_thread(stored_frames, self._journal)
            if not self._is_loaded:
                self._queued, self._is_loaded = stored, True
                self._publish()

    async def add(self, frame: QueuedFrame) -> int:
        await self.load()
        self.expire()
        key = await asyncio.to_thread(store_frame, self._journal, frame)
        self._queued[key] = frame
        self._publish()
        return key

    async def withdraw(self, key: int) -> None:
        await self.load()
        self._queued.pop(key, None)
        self._publish()
        await asyncio.to_thread(unstore_frame, self._journal, key)

    def channels(self) -> frozenset[tuple[int, str | None]]:
        """The catalogue numbers and channels for which frames wait."""
        now_s = self._time.steady_s()
        return frozenset((each.norad_id, each.channel) for each in self._queued.values() if now_s <= each.expires_s)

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
            if self._seeing_off is not None:
                await asyncio.shield(self._seeing_off)
            with contextlib.suppress(StoreError, OSError):  # The disk has its alert.
                await self.load()
            now_s = self._time.steady_s()
            for key, frame in self._queued.items():
                ours = frame.norad_id == channel.norad_id and frame.channel in (None, channel.satellite.channel)
                if ours and frame.not_before_s <= now_s <= frame.expires_s:
                    good = channel.usable() and is_good_moment(channel.active, channel.clock.utc_s())
                    if good and await channel.send(bytes.fromhex(frame.hex)) is not None:
                        self._seeing_off = asyncio.create_task(self._see_off(channel.loses_last(), key, frame))
                    break

    async def _see_off(self, is_lost: Awaitable[bool], key: int, frame: QueuedFrame) -> None:
        """A task of its own, since the TNC's word may come after the contact has ended."""
        if not await is_lost:
            self._sent(key, frame)

    def _sent(self, key: int, frame: QueuedFrame) -> None:
        frame.repeats -= 1
        frame.not_before_s = self._time.steady_s() + frame.spacing_s
        if frame.repeats:
            self._disk.later(partial(self._journal.replace_queued, key, frame.model_dump_json()))
            self._publish()
        else:
            self._remove(key)
        self._alerts.event("frame_sent", f"Frame {key} sent, {frame.repeats} to go.")

    def _remove(self, key: int) -> None:
        self._queued.pop(key, None)
        self._disk.later(partial(self._journal.remove_queued, key))
        self._publish()

    def _publish(self) -> None:
        self._publisher.publish("queued_frames", QueuedFrames(frames=frame_rows(self._queued)))
