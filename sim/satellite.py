"""A satellite's transmitter and receiver: a PACSAT, or else a beacon with a digipeater and perhaps CFDP."""

import asyncio
import dataclasses
import math
import random
from collections import deque
from collections.abc import Callable

from sim.bbs import Bbs
from sim.broadcaster import Broadcaster
from sim.cfdp import CfdpEntity
from sim.files import Files
from sim.ftl0 import Ftl0Server
from sim.hdlc import Packet, air_bits, read_packet
from sim.neighbours import Neighbour, Uplink
from sim.spec import Mode, SatelliteSpec

STATION = "the station"
_LOOK_S = 1.0
_DIGIPEATER = ("ARISS", "RS0ISS")


class Satellite:
    """It runs only while it is near the station. In between, its queue empties and it returns to its first mode."""

    def __init__(
        self,
        spec: SatelliteSpec,
        utc_s: Callable[[], float],
        radiate: Callable[["Satellite", bytes, float], None],
        violate: Callable[[str], None],
        chance: random.Random,
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self.spec = spec
        self._radiate = radiate
        self.files = Files()
        self.server = Ftl0Server(self.files, utc_s, spec.variant, violate)
        call = spec.broadcast_call
        self.broadcaster = Broadcaster(call, self.files, spec.variant, violate) if call else None
        self.bbs = Bbs(spec.bbs_call, self.server, spec.variant) if spec.bbs_call else None
        self.cfdp = CfdpEntity(spec.cfdp, self.files, self.server.uploads, utc_s) if spec.cfdp else None
        self.uplink = Uplink()
        self._neighbours = [
            Neighbour(f"Q{number}NB", call or "", self.files, self.uplink, self._obey, chance)
            for number in range(spec.neighbours)
        ]
        self._neighbours_at_work: list[asyncio.Task[None]] = []
        self.mode: Mode = spec.modes[0]
        self.awake = False
        self.commands_to_lose = 0
        self.ui_heard = deque[tuple[float, Packet]](maxlen=200)
        """With the loop's time."""
        self._own = deque[Packet](maxlen=20)
        self._status_due_s = self._bbs_status_due_s = self._silent_until_s = -math.inf
        self._timer: asyncio.TimerHandle | None = None
        self._sending = False

    def set_awake(self, awake: bool) -> None:
        if awake != self.awake:
            self.awake, self.mode = awake, self.spec.modes[0]
            if self.broadcaster:
                self.broadcaster.clear()
            for task in self._neighbours_at_work:
                task.cancel()
            self._neighbours_at_work = [
                self._loop.create_task(each.run(self.mode.bit_rate)) for each in self._neighbours if awake
            ]
            self._send_next()

    def forget_files(self) -> None:
        """Its files, the parts of uploads, its queue and its connection."""
        self.files.by_number.clear()
        self.server.parts.clear()
        if self.broadcaster:
            self.broadcaster.clear()
        if self.bbs:
            self.bbs.peer = None
        if self.cfdp:
            self.cfdp.forget()

    def reuse_numbers(self) -> None:
        """A reload: it forgets its files, and gives their numbers to new ones."""
        self.forget_files()
        self.files.count_again()
        if self.cfdp:
            self.cfdp.sequence = 0

    def set_clock_back(self, by_s: float) -> None:
        self.files.clock_behind_s += by_s

    def hear(self, frame: bytes) -> None:
        """The station's frame, as it ends."""
        now_s = self._loop.time()
        began_s = now_s - air_bits(frame) / self.mode.bit_rate if self._neighbours else now_s
        if not self.uplink.is_clear(STATION, began_s, now_s):
            return
        if self.cfdp and now_s >= self._silent_until_s:
            self.cfdp.hear(frame)
            self._send_next()
        if packet := read_packet(frame):
            self._obey(packet)

    @property
    def data_bytes_heard(self) -> int:
        return self.server.data_bytes + (self.cfdp.data_bytes_heard if self.cfdp else 0)

    def _obey(self, packet: Packet) -> None:
        now_s = self._loop.time()
        if now_s < self._silent_until_s:
            return
        if self.broadcaster and packet.to == self.broadcaster.call:
            self.broadcaster.hear(packet, now_s)
        if self.bbs and packet.to == self.bbs.call:
            self.bbs.hear(packet, now_s)
        if packet.control == 0x03 and packet.body[:1] == b"\xf0":
            self._hear_text(packet, now_s)
        self._send_next()

    def _hear_text(self, packet: Packet, now_s: float) -> None:
        self.ui_heard.append((now_s, packet))
        if packet.via[:1] and packet.via[0] in _DIGIPEATER and not packet.repeated:
            self._own.append(dataclasses.replace(packet, repeated=1))
        for mode in self.spec.modes:
            if mode.command == packet.body[1:] and mode is not self.mode:
                if self.commands_to_lose:
                    self.commands_to_lose -= 1
                else:
                    self.mode = mode
                    self._silent_until_s = self._status_due_s = now_s + self.spec.mode_change_s

    def _next_packet(self, now_s: float) -> Packet | None:
        if now_s < self._silent_until_s:
            return None
        parts = [part for part in (self.bbs, self.broadcaster) if part]
        if self.bbs and now_s >= self._bbs_status_due_s:
            self._bbs_status_due_s = now_s + self.spec.variant.bbs_status_s
            self._own.append(self.bbs.status())
        if now_s >= self._status_due_s:
            self._status_due_s = now_s + self.spec.variant.queue_status_s
            beacon = Packet("BEACON", "Q0SAT", 0x03, b"\xf0uptime %d" % now_s)
            self._own.append(self.broadcaster.status() if self.broadcaster else beacon)
        if self._own:
            return self._own.popleft()
        return next(filter(None, (part.next_packet(now_s) for part in parts)), None)

    def _send_next(self) -> None:
        if self._sending:
            return
        if self._timer is not None:
            self._timer.cancel()
        if not self.awake:
            return
        now_s = self._loop.time()
        frame = None
        if packet := self._next_packet(now_s):
            frame = packet.to_bytes()
            for neighbour in self._neighbours:
                neighbour.hear(packet)
        elif self.cfdp and now_s >= self._silent_until_s:
            frame = self.cfdp.next_frame(now_s)
        if frame:
            self._sending = True
            self._timer = self._loop.call_later(
                air_bits(frame) / self.mode.bit_rate, self._finish, frame, now_s, self.mode
            )
        else:
            self._timer = self._loop.call_later(_LOOK_S, self._send_next)

    def _finish(self, frame: bytes, began_s: float, mode: Mode) -> None:
        self._sending = False
        if mode is self.mode:
            self._radiate(self, frame, began_s)
        self._send_next()
