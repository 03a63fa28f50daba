"""A KISS TNC: a small buffer, a key-up delay, channel access until told otherwise, and a command mode."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Callable
from typing import Protocol

from sim.hdlc import air_bits
from sim.wire import Wire

_BUFFER_BYTES = 4096
_ACKMODE = 12
_START_S = 2.0


class Air(Protocol):
    def bit_rate(self, port: int) -> int: ...

    def carrier(self) -> bool: ...

    def keyed(self, duration_s: float) -> None: ...

    def sent(self, frame: bytes, port: int, began_s: float) -> None: ...


class Tnc:
    def __init__(
        self, baud: int, air: Air, chance: random.Random, violate: Callable[[str], None], feedback: str = "none"
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._air = air
        self._violate = violate
        self._chance = chance
        self._feedback = feedback
        self._backlog: bytes | None = None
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
        self._persistence, self._slot_s = 63, 0.1
        self.keyed_until_s = -math.inf
        self._queue = deque[tuple[int, bytes, bytes]]()
        self._on_air = False
        self._unread: bytes | None = None
        self._line = b""
        if not self.in_kiss:
            self.wire.to_host(b"\r\nTNC-2 ready\r\ncmd:")

    @property
    def can_hear(self) -> bool:
        return self.in_kiss and self._backlog is None and (bool(self._duplex_ports) or not self.is_keyed)

    @property
    def is_keyed(self) -> bool:
        return self._loop.time() < self.keyed_until_s

    def stall(self, stalled: bool) -> None:
        """It stops reading its line. A serial line loses what comes meanwhile; a software modem gets it all later."""
        backlog, self._backlog = self._backlog, b"" if stalled else None
        if backlog and self._feedback == "txbuf":
            self._take(backlog)

    def restart(self) -> None:
        """A software modem is killed and started again. Its connection closes, and what it held is gone."""
        if self.wire.plugged:
            self.wire.unplug()
            self._backlog = None
            self.reset()
            self._loop.call_later(_START_S, self.wire.plug)

    def hear(self, frame: bytes, port: int) -> None:
        self._tell(port * 16, frame)

    def _tell(self, kind: int, data: bytes) -> None:
        escaped = (bytes([kind]) + data).replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        self.wire.to_host(b"\xc0" + escaped + b"\xc0")

    def _take(self, data: bytes) -> None:
        if self._backlog is not None:
            self._backlog += data
            return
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
        elif command == 0:
            self._enqueue(port, frame[1:], b"")
        elif command == _ACKMODE and self._feedback == "ackmode":
            self._enqueue(port, frame[3:], frame[1:3])
        elif command == 6 and frame[1:] == b"TXBUF:" and self._feedback == "txbuf":
            waiting = list(self._queue)[self._on_air :]
            self._tell(frame[0], b"TXBUF:%d" % sum(len(each) for at, each, _ in waiting if at == port))
        elif command == 2 and len(frame) == 2:
            self._persistence = frame[1]
        elif command == 3 and len(frame) == 2:
            self._slot_s = max(frame[1], 1) / 100
        elif command == 1 and len(frame) == 2:
            self._delay_s = frame[1] / 100
        elif command == 4 and len(frame) == 2:
            self._tail_s = frame[1] / 100
        elif command == 5 and len(frame) == 2:
            (self._duplex_ports.add if frame[1] else self._duplex_ports.discard)(port)

    def _enqueue(self, port: int, frame: bytes, tag: bytes) -> None:
        if sum(len(waiting) for _, waiting, _ in self._queue) + len(frame) >= _BUFFER_BYTES:
            self._violate("the TNC's buffer overflowed")
        elif frame:
            self._queue.append((port, frame, tag))
            if self._timer is None:
                self._send_next()

    def _send_next(self, back_to_back: bool = False) -> None:
        self._timer, now_s = None, self._loop.time()
        if not self._queue:
            return
        port, frame, _ = self._queue[0]
        listens = not back_to_back and port not in self._duplex_ports
        if listens and (self._air.carrier() or self._chance.randrange(256) > self._persistence):
            self._timer = self._loop.call_later(self._slot_s, self._send_next)
            return
        began_s = now_s if back_to_back else max(now_s, self.keyed_until_s) + self._delay_s
        ends_s = began_s + air_bits(frame) / self._air.bit_rate(port)
        self._air.keyed(ends_s + self._tail_s - max(now_s, self.keyed_until_s))
        self.keyed_until_s, self._on_air = ends_s + self._tail_s, True
        self._timer = self._loop.call_at(ends_s, self._finish, began_s)

    def _finish(self, began_s: float) -> None:
        (port, frame, tag), self._on_air = self._queue.popleft(), False
        self._air.sent(frame, port, began_s)
        if tag:
            self._tell(port * 16 + _ACKMODE, tag)
        self._send_next(back_to_back=True)
