"""A satellite's transmitter and receiver: a PACSAT, or else a beacon with a digipeater."""

import asyncio
import dataclasses
import math
from collections import deque
from collections.abc import Callable

from sim.bbs import Bbs
from sim.broadcaster import Broadcaster
from sim.files import Files
from sim.ftl0 import Ftl0Server
from sim.hdlc import Packet, air_bits, read_packet
from sim.spec import Mode, SatelliteSpec

_STATUS_S = 10.0
_LOOK_S = 1.0
_DIGIPEATER = ("ARISS", "RS0ISS")


class Satellite:
    """It runs only while it is near the station. In between, its queue empties and it returns to its first mode."""

    def __init__(
        self, spec: SatelliteSpec, utc_s: Callable[[], float], radiate: Callable[["Satellite", bytes, float], None]
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self.spec = spec
        self._radiate = radiate
        self.files = Files()
        self.server = Ftl0Server(self.files, utc_s)
        self.broadcaster = Broadcaster(spec.broadcast_call, self.files) if spec.broadcast_call else None
        self.bbs = Bbs(spec.bbs_call, self.server) if spec.bbs_call else None
        self.mode: Mode = spec.modes[0]
        self.awake = False
        self.commands_to_lose = 0
        self.ui_heard = deque[tuple[float, Packet]](maxlen=200)
        """With the loop's time."""
        self._own = deque[Packet](maxlen=20)
        self._status_due_s = self._silent_until_s = -math.inf
        self._timer: asyncio.TimerHandle | None = None
        self._sending = False

    def set_awake(self, awake: bool) -> None:
        if awake != self.awake:
            self.awake, self.mode = awake, self.spec.modes[0]
            if self.broadcaster:
                self.broadcaster.clear()
            self._send_next()

    def hear(self, frame: bytes) -> None:
        now_s = self._loop.time()
        if (packet := read_packet(frame)) is None or now_s < self._silent_until_s:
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
        if now_s >= self._status_due_s:
            self._status_due_s = now_s + _STATUS_S
            self._own += [part.status() for part in parts] or [
                Packet("BEACON", "Q0SAT", 0x03, b"\xf0uptime %d" % now_s)
            ]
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
        if packet := self._next_packet(now_s):
            frame, self._sending = packet.to_bytes(), True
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
