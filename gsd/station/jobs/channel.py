"""A job's `Channel` on the real air: the receiver's frames, the transmitter's door and the pass table's foresight."""

import asyncio
import math

from gsd.clock import Clock
from gsd.station.core.live_state import ActiveContact
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.interlock import Interlock
from gsd.station.devices.transmitter import Transmitter

# Four minutes of a 9600 baud downlink; a job further behind than that loses frames, not the station its memory.
_MAX_UNREAD = 1000
# A frame and its answer take about this long.
_FORESIGHT_S = 1
_HOPELESS_DB = -6.0
_LONG_FADE_S = 30.0
_HEARD_LATELY_S = 35.0


class AirChannel:
    def __init__(self, active: ActiveContact, transmitter: Transmitter, interlock: Interlock, clock: Clock) -> None:
        self._active = active
        self._transmitter = transmitter
        self._interlock = interlock
        self._clock = clock
        self._unread = asyncio.Queue[bytes](_MAX_UNREAD)
        self._surprised = False

    def hear(self, port: int, frame: bytes) -> None:
        if self._unread.full():
            self._transmitter.drops.note("frames that a job was too slow to read")
        else:
            self._unread.put_nowait(frame)

    @property
    def bit_rate(self) -> int:
        return self._active.modem.bit_rate

    @property
    def half_duplex(self) -> bool:
        return self._transmitter.is_half_duplex(self._active.contact.satellite)

    async def receive(self) -> bytes:
        return await self._unread.get()

    async def wait_for_room(self) -> None:
        await self._transmitter.wait_for_room()

    async def send(self, frame: bytes) -> float | None:
        return await self._transmitter.send(self._active, frame)

    def usable(self) -> bool:
        table = self._active.table
        now_s = self._clock.utc_s()
        foreseen = table.usable[table.row_at(now_s)] and table.usable[table.row_at(now_s + _FORESIGHT_S)]
        return (
            monotonic_s() >= self._active.silent_until_s
            and bool(foreseen or self._beats_the_budget(now_s))
            and self._interlock.is_open(_FORESIGHT_S)
        )

    def remaining_s(self) -> float:
        now_s = self._clock.utc_s()
        last_s = math.inf if self._beats_the_budget(now_s) else self._active.last_usable_s
        return max(min(last_s, self._active.contact.end_s) - now_s, 0.0)

    def _beats_the_budget(self, now_s: float) -> bool:
        """Frames come where the budget says that none should, so its settings are too gloomy to go by."""
        active = self._active
        if active.heard_at_s > monotonic_s() - _FORESIGHT_S:
            table = active.table
            near = table.usable[table.row_at(now_s - _LONG_FADE_S) : table.row_at(now_s + _LONG_FADE_S) + 1]
            # With no energy to save and no better moment near, trying costs nothing.
            nothing_to_lose = active.contact.transmit_s == math.inf and not near.any()
            self._surprised = nothing_to_lose or bool(table.downlink_margin_db[table.row_at(now_s)] < _HOPELESS_DB)
        return self._surprised and active.heard_at_s > monotonic_s() - _HEARD_LATELY_S
