"""The answering end of an AX.25 connection, in front of the FTL0 server."""

import math
from collections import deque

from sim.ftl0 import Ftl0Server
from sim.hdlc import Packet
from sim.variants import FALCONSAT_3, Variant

_RR, _RNR, _REJ, _SABM, _UA, _DISC, _DM, _PF = 0x01, 0x05, 0x09, 0x2F, 0x63, 0x43, 0x0F, 0x10
_T1_S = 3.0
_TRIES = 10


class Bbs:
    def __init__(self, call: str, server: Ftl0Server, variant: Variant = FALCONSAT_3) -> None:
        self._variant = variant
        self.call = call
        self.server = server
        self.open = True
        self.busy = False
        """Answers RNR, and drops I frames."""
        self.peer: str | None = None
        self.clean_disconnects = 0
        self._unnumbered = deque[Packet](maxlen=8)
        self._start()

    def _start(self) -> None:
        self._pending = deque[bytes]()
        self._first = self._sent = self._expected = self._tries = 0
        self._owed: int | None = None
        self._rejected = self._waiting = False
        self._retry_s = math.inf
        self._heard_s = 0.0

    def status(self) -> Packet:
        if self._variant.is_amsat:
            text = f"Open: A {self.peer}\0" if self.peer else "Open: A\0"
        else:
            text = f"Open AB D: {self.peer} " if self.peer else "Open ABCD: "
        return Packet("BBSTAT", self.call, 0x03, b"\xf0" + (text if self.open else "Full: A").encode())

    def hear(self, packet: Packet, now_s: float) -> None:
        control, final = packet.control & ~_PF, packet.control & _PF
        if len(packet.body) - 1 > self._variant.max_info_bytes:
            return
        if control == _SABM and self.open:
            # Under AMSAT's servers a link that is up is only reset: the session goes on, with no new login.
            is_new = not (self._variant.is_amsat and self.peer == packet.source)
            self._start()
            self.peer = packet.source
            # FalconSAT-3 left out the F bit.
            self._reply(packet, _UA | final * self._variant.is_amsat)
            if is_new:
                self._pending.append(self.server.login())
        elif packet.source != self.peer:
            if packet.command and control != 0x03:
                self._reply(packet, _DM | final)
        elif control in (_DISC, _DM):
            self.peer = None
            if control == _DISC:
                self.clean_disconnects += 1
                self._reply(packet, _UA | final)
        elif control & 3 != 3:
            self._numbered(packet)
        if control == _SABM or not (self._variant.is_amsat and control & 1):
            self._heard_s = now_s

    def next_packet(self, now_s: float) -> Packet | None:
        if self._unnumbered:
            return self._unnumbered.popleft()
        if self.peer and (now_s > self._heard_s + self._variant.idle_s or self._tries > _TRIES):
            peer, self.peer = self.peer, None
            return Packet(peer, self.call, _DISC | _PF)
        if self.peer is None:
            return None
        ready = _RNR if self.busy else _RR
        if self._owed is not None:
            owed, self._owed = self._owed, None
            return Packet(
                self.peer, self.call, self._expected << 5 | owed & _PF | (owed & 0x0F or ready), command=False
            )
        if now_s >= self._retry_s:
            self._tries, self._retry_s, self._waiting = self._tries + 1, now_s + _T1_S, True
            return Packet(self.peer, self.call, self._expected << 5 | _PF | ready)
        if self._sent < len(self._pending) and not self._waiting:
            number, self._sent, self._retry_s = (self._first + self._sent) % 8, self._sent + 1, now_s + _T1_S
            return Packet(
                self.peer, self.call, self._expected << 5 | number << 1, b"\xf0" + self._pending[self._sent - 1]
            )
        return None

    def _reply(self, packet: Packet, control: int) -> None:
        self._unnumbered.append(Packet(packet.source, self.call, control, command=False))

    def _numbered(self, packet: Packet) -> None:
        control, flag = packet.control, packet.control & _PF
        acknowledged = ((control >> 5) - self._first) % 8
        if acknowledged <= len(self._pending):
            for _ in range(acknowledged):
                self._pending.popleft()
            self._first, self._sent = (self._first + acknowledged) % 8, max(self._sent - acknowledged, 0)
        if control & 0x0F == _REJ or (flag and not packet.command):
            self._sent, self._tries, self._waiting = 0, 0, False
        if not self._pending and not self._waiting:
            self._retry_s = math.inf
        owed = self._owed or 0
        if control & 1:
            self._owed = owed | _PF if flag and packet.command else self._owed
        elif self.busy:
            self._owed = owed & _PF | flag
        elif control >> 1 & 7 == self._expected:
            self._expected, self._rejected, self._owed = (self._expected + 1) % 8, False, owed & _PF | flag
            if answer := self.server.take(packet.body[1:]):
                self._pending.append(answer)
        elif not self._rejected:
            self._rejected, self._owed = True, owed & _PF | flag | _REJ
        elif flag:
            self._owed = owed | _PF
