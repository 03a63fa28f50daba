"""A hardware KISS TNC: a small buffer, a key-up delay, half duplex until told otherwise, and a command mode."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Callable
from typing import Protocol

from sim.hdlc import air_bits
from sim.wire import Wire

_BUFFER_BYTES = 4096
_SLOT_S = 0.1


class Air(Protocol):
    def bit_rate(self, port: int) -> int: ...

    def carrier(self) -> bool: ...

    def keyed(self, duration_s: float) -> None: ...

    def sent(self, frame: bytes, port: int, began_s: float) -> None: ...


class Tnc:
    def __init__(self, baud: int, air: Air, chance: random.Random, violate: Callable[[str], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._air = air
        self._violate = violate
        self.wire = Wire(baud, 10, chance)
        self.wire.on_bytes = self._take
        self.starts_in_kiss = True
        self._timer: asyncio.TimerHandle | None = None
        self.reset()

    def reset(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = None
        self.in_kiss = self._kiss_on = self.starts_in_kiss
        self._duplex_ports: set[int] = set()
        self._delay_s, self._tail_s = 0.5, 0.03
        self._keyed_until_s = -math.inf
        self._queue = deque[tuple[int, bytes]]()
        self._unread: bytes | None = None
        self._line = b""
        if not self.in_kiss:
            self.wire.to_host(b"\r\nTNC-2 ready\r\ncmd:")

    @property
    def can_hear(self) -> bool:
        return self.in_kiss and (bool(self._duplex_ports) or self._loop.time() > self._keyed_until_s)

    def hear(self, frame: bytes, port: int) -> None:
        escaped = (bytes([port * 16]) + frame).replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        self.wire.to_host(b"\xc0" + escaped + b"\xc0")

    def _take(self, data: bytes) -> None:
        if not self.in_kiss:
            self._take_text(data)
            return
        for count, piece in enumerate(data.split(b"\xc0")):
            if count:
                closed, self._unread = self._unread, b""
                if closed:
                    self._obey(closed.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb"))
            if self._unread is not None:
                self._unread = (self._unread + piece)[:_BUFFER_BYTES]

    def _take_text(self, data: bytes) -> None:
        *lines, rest = (self._line + data).split(b"\r")
        self._line = rest[-80:]
        for line in lines:
            self._kiss_on |= line.strip().upper() == b"KISS ON"
            self.in_kiss |= self._kiss_on and line.strip().upper() == b"RESTART"
        self.wire.to_host(data + b"\r\ncmd:" * (bool(lines) and not self.in_kiss))

    def _obey(self, frame: bytes) -> None:
        port, command = divmod(frame[0], 16)
        if frame == b"\xff":
            self.in_kiss = self._kiss_on = False
        elif command == 0 and sum(len(waiting) for _, waiting in self._queue) + len(frame) > _BUFFER_BYTES:
            self._violate("the TNC's buffer overflowed")
        elif command == 0 and len(frame) > 1:
            self._queue.append((port, frame[1:]))
            if self._timer is None:
                self._send_next()
        elif command == 1 and len(frame) == 2:
            self._delay_s = frame[1] / 100
        elif command == 4 and len(frame) == 2:
            self._tail_s = frame[1] / 100
        elif command == 5 and len(frame) == 2:
            (self._duplex_ports.add if frame[1] else self._duplex_ports.discard)(port)

    def _send_next(self, back_to_back: bool = False) -> None:
        self._timer, now_s = None, self._loop.time()
        if not self._queue:
            return
        port, frame = self._queue[0]
        if not back_to_back and port not in self._duplex_ports and self._air.carrier():
            self._timer = self._loop.call_later(_SLOT_S, self._send_next)
            return
        began_s = now_s if back_to_back else max(now_s, self._keyed_until_s) + self._delay_s
        ends_s = began_s + air_bits(frame) / self._air.bit_rate(port)
        self._air.keyed(ends_s + self._tail_s - max(now_s, self._keyed_until_s))
        self._keyed_until_s = ends_s + self._tail_s
        self._timer = self._loop.call_at(ends_s, self._finish, began_s)

    def _finish(self, began_s: float) -> None:
        port, frame = self._queue.popleft()
        self._air.sent(frame, port, began_s)
        self._send_next(back_to_back=True)
