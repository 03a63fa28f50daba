"""A job's `Channel` on the real air: the receiver's frames, the transmitter's door and the pass table's foresight."""

import asyncio

from gsd.clock import Clock
from gsd.station.active import ActiveContact
from gsd.station.interlock import Interlock
from gsd.station.transmitter import Transmitter
from gsd.station.wake import monotonic_s

# Four minutes of a 9600 baud downlink; a job further behind than that loses frames, not the station its memory.
_MAX_UNREAD = 1000
# A frame and its answer take about this long.
_FORESIGHT_S = 1


class AirChannel:
    def __init__(self, active: ActiveContact, transmitter: Transmitter, interlock: Interlock, clock: Clock) -> None:
        self._active = active
        self._transmitter = transmitter
        self._interlock = interlock
        self._clock = clock
        self._unread = asyncio.Queue[bytes](_MAX_UNREAD)

    def hear(self, port: int, frame: bytes) -> None:
        if not self._unread.full():
            self._unread.put_nowait(frame)

    @property
    def bit_rate(self) -> int:
        return self._active.modem.bit_rate

    async def receive(self) -> bytes:
        return await self._unread.get()

    async def wait_for_room(self) -> None:
        await self._transmitter.wait_for_room()

    async def send(self, frame: bytes) -> float | None:
        return await self._transmitter.send(self._active, frame)

    def usable(self) -> bool:
        table = self._active.table
        now_s = self._clock.utc_s()
        return (
            monotonic_s() >= self._active.silent_until_s
            and bool(table.usable[table.row_at(now_s)] and table.usable[table.row_at(now_s + _FORESIGHT_S)])
            and self._interlock.is_open(_FORESIGHT_S)
        )

    def remaining_s(self) -> float:
        return max(min(self._active.last_usable_s, self._active.contact.end_s) - self._clock.utc_s(), 0.0)
