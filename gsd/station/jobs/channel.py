"""What a job sees of a contact: frames in, frames out through the interlock, and what the plan foresees."""

import asyncio
import contextlib
import math
from collections.abc import Awaitable, Iterator
from functools import partial

from drivers.drops import Drops
from gsd.clock import Clock
from gsd.config.satellite import ModeConfig
from gsd.station.core.live_state import ActiveContact
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.interlock import Interlock
from gsd.station.devices.receiver import FrameListeners
from gsd.station.devices.transmitter import Transmitter
from gsd.station.jobs.file_events import FileEvents

# Four minutes of a 9600 baud downlink; a job further behind than that loses frames, not the station its memory.
_MAX_UNREAD = 1000
# A frame and its answer take about this long.
_FORESIGHT_S = 1
_HOPELESS_DB = -6.0
_LONG_FADE_S = 30.0
_HEARD_LATELY_S = 35.0


class Channel:
    """Frames have no flags or FCS. Times are the event loop's."""

    def __init__(
        self,
        transmitter: Transmitter,
        interlock: Interlock,
        listeners: FrameListeners,
        clock: Clock,
        drops: Drops,
        file_events: FileEvents,
        active: ActiveContact,
    ) -> None:
        self._transmitter = transmitter
        self._interlock = interlock
        self._surprised = False
        self.active, self.clock, self.progress = active, clock, active.progress
        self.satellite, self.norad_id = active.contact.satellite, active.contact.norad_id
        self.listening = listeners.listening
        self.drop = drops.note
        self.tell = partial(file_events.note, active.contact.name, self.norad_id)

    @property
    def bit_rate(self) -> int:
        return self.active.modem.data_rate

    @property
    def margins_db(self) -> tuple[float, float]:
        """As predicted for now: of the uplink, and of the downlink."""
        table = self.active.table
        row = table.row_at(self.clock.utc_s())
        down_db = table.downlink_margin_db.item(row)
        return down_db if table.uplink_margin_db is None else table.uplink_margin_db.item(row), down_db

    @property
    def half_duplex(self) -> bool:
        """Nothing is heard while a frame is sent. A radio may tell this only once the contact has begun."""
        return self._transmitter.is_half_duplex(self.satellite)

    @contextlib.contextmanager
    def frames(self) -> Iterator[asyncio.Queue[bytes]]:
        """Those heard within the block."""
        unread = asyncio.Queue[bytes](_MAX_UNREAD)

        def hear(_: int, frame: bytes) -> None:
            if unread.full():
                self.drop("frames that a job was too slow to read")
            else:
                unread.put_nowait(frame)

        with self.listening(hear):
            yield unread

    async def wait_for_room(self) -> None:
        """Return when the TNC wants a frame. Choose what to send after this, so that it is fresh."""
        await self._transmitter.wait_for_room()

    async def send(self, frame: bytes, modem: ModeConfig | None = None) -> float | None:
        """Wait for room and send. Returns when the frame will have left, or None if the interlock refused it."""
        return await self._transmitter.send(self.active, frame, modem)

    def loses_last(self) -> Awaitable[bool]:
        """Straight after a `send` that went: whether the modem is ended with that frame still in it."""
        return self._transmitter.loses_last(self.satellite)

    def usable(self) -> bool:
        """Whether a frame sent now may leave and should be answered: the interlock is open, and no fade, unwind or
        change of mode is foreseen for the next moments. While it is false, hold timers and burn no tries."""
        table = self.active.table
        now_s = self.clock.utc_s()
        foreseen = table.usable[table.row_at(now_s)] and table.usable[table.row_at(now_s + _FORESIGHT_S)]
        return (
            monotonic_s() >= self.active.silent_until_s
            and bool(foreseen or self._beats_the_budget(now_s))
            and self._interlock.is_open(_FORESIGHT_S)
        )

    def remaining_s(self) -> float:
        """Seconds until the last usable moment of this contact."""
        now_s = self.clock.utc_s()
        last_s = math.inf if self._beats_the_budget(now_s) else self.active.last_usable_s
        return max(min(last_s, self.active.contact.end_s) - now_s, 0.0)

    def _beats_the_budget(self, now_s: float) -> bool:
        """Frames come where the budget says that none should, so its settings are too gloomy to go by."""
        active = self.active
        if active.heard_at_s > monotonic_s() - _FORESIGHT_S:
            table = active.table
            near = table.usable[table.row_at(now_s - _LONG_FADE_S) : table.row_at(now_s + _LONG_FADE_S) + 1]
            # With no energy to save and no better moment near, trying costs nothing.
            nothing_to_lose = active.contact.transmit_s == math.inf and not near.any()
            self._surprised = nothing_to_lose or bool(table.downlink_margin_db[table.row_at(now_s)] < _HOPELESS_DB)
        return self._surprised and active.heard_at_s > monotonic_s() - _HEARD_LATELY_S
