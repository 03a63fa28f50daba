"""AX.25 2.0 connected mode, from the calling end.

The owner asks for `next_frame` whenever the transmitter has room, and then says when that frame will have `left`.
So no frame waits in a queue going stale, and T1 runs from the antenna. Timers are looked at only in `next_frame`:
while the owner does not ask, as in a fade that it foresaw, no tries are spent.

Our I frames are counted from 0 without wrapping: `acked` <= `next` <= `highest`, and modulo 8 only on the air.
"""

import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto

from gsd.config.section import MAX_INFO_BYTES
from gsd.packet.ax25 import NO_LAYER_3, SUPERVISORY, Frame, Kind

WINDOW = 7
TRIES = 10
_FIRST_T1_S = 3.0
_T3_S = 60.0
_DISC_TRIES = 3
# An answer may have to wait behind this many full frames on the downlink.
_LEAST_T1_FRAMES = 4
# With this many unacknowledged, ask, so that a peer that delays its answers does not stall the window.
_ASK_AT = 5
_MISSED_BEFORE_TOO_LONG = 4


class State(Enum):
    CONNECTING = auto()
    CONNECTED = auto()
    DISCONNECTING = auto()
    CLOSED = auto()


class Connection:
    def __init__(
        self,
        call: str,
        peer: str,
        bit_rate: int,
        *,
        half_duplex: bool = False,
        drop: Callable[[str], None] = lambda _: None,
        on_fate: Callable[[int, bool], None] = lambda *_: None,
    ) -> None:
        """With `half_duplex` nothing is heard while we send, so a whole window goes before its answer is awaited.
        `on_fate` is told the length of an I frame's data, and whether it was lost."""
        self._on_fate = on_fate
        self._half_duplex = half_duplex
        self._drop = drop
        self._call = call
        self._peer = peer
        self.bit_rate = bit_rate
        self.state = State.CONNECTING
        self.acked_bytes = 0
        self.resent = 0
        self.longest_acked_bytes = 0
        self._oldest_resent = 0
        self._unacked = deque[bytes]()
        self._leaves_s: dict[int, float] = {}
        self._acked = self._next = self._highest = 0
        self._expected = 0
        self._rejecting = self._peer_busy = self._recovering = False
        self._poll_covers = 0
        self._answer: tuple[Kind, bool] | None = None
        self._tries = 0
        self._round_trip_s: float | None = None
        self._asked_s = -math.inf
        self._heard_s = math.inf
        self._in_flight: int | Kind | None = None

    @property
    def room(self) -> int:
        """How many more pieces `write` takes."""
        return WINDOW + 1 - len(self._unacked)

    @property
    def unacked_bytes(self) -> int:
        return sum(map(len, self._unacked))

    @property
    def too_long_bytes(self) -> int | None:
        """The length of a frame that the peer keeps missing, though it answers, and has never taken one so long."""
        if self._oldest_resent >= _MISSED_BEFORE_TOO_LONG and len(self._unacked[0]) > self.longest_acked_bytes:
            return len(self._unacked[0])
        return None

    def write(self, info: bytes) -> None:
        """One I frame's worth."""
        if len(info) > MAX_INFO_BYTES:
            raise ValueError(f"an I frame holds {MAX_INFO_BYTES} bytes, not {len(info)}")
        self._unacked.append(info)

    def disconnect(self) -> None:
        if self.state in (State.CONNECTING, State.CONNECTED):
            self.state, self._tries, self._asked_s = State.DISCONNECTING, 0, -math.inf

    @property
    def deadline_s(self) -> float:
        """When `next_frame` will next have something of its own accord."""
        if self.state is State.CLOSED:
            return math.inf
        if self.state is not State.CONNECTED or self._recovering:
            return self._asked_s + self._t1_s * (1 + min(self._tries, 6) / 2)
        if self._peer_busy:
            return self._heard_s + self._first_t1_s
        if self._acked < self._next:
            return self._leaves_s.get(self._next - 1 if self._half_duplex else self._acked, math.inf) + self._t1_s
        return self._heard_s + _T3_S

    def next_frame(self, now_s: float) -> Frame | None:
        self._in_flight = None
        due = now_s >= self.deadline_s
        if self.state is State.CONNECTED:
            if self._answer is not None and self._answer != (Kind.RR, False):
                return self._respond()
            if not due:
                return self._information() or self._respond()
        if not due:
            return None
        if self._tries >= (_DISC_TRIES if self.state is State.DISCONNECTING else TRIES):
            self.state = State.CLOSED
            return None
        self._tries += 1
        self._asked_s = math.inf
        self._in_flight = {State.CONNECTING: Kind.SABM, State.DISCONNECTING: Kind.DISC}.get(self.state, Kind.RR)
        if self.state is State.CONNECTED:
            self._recovering, self._poll_covers = True, self._highest
        nr = self._expected if self._in_flight is Kind.RR else 0
        return Frame(self._call, self._peer, self._in_flight, poll=True, nr=nr)

    def left(self, leaves_s: float, *, refused: bool = False) -> None:
        """Of the frame last given. One that was `refused` never went out, and costs no try."""
        if isinstance(self._in_flight, Kind):
            if self._asked_s == math.inf:
                self._asked_s = -math.inf if refused else leaves_s
                self._tries = max(self._tries - refused, 0)
        elif self._in_flight is not None and self._in_flight >= self._acked:
            self._leaves_s[self._in_flight] = leaves_s
            if refused:
                self._next = min(self._next, self._in_flight)

    def receive(self, frame: Frame, now_s: float) -> bytes:
        """The data that this frame delivers. Frames between other stations are ignored."""
        if (frame.source, frame.to) != (self._peer, self._call) or self.state is State.CLOSED:
            return b""
        kind = frame.kind
        if self.state is State.DISCONNECTING:
            if kind in (Kind.UA, Kind.DM, Kind.DISC):
                self.state = State.CLOSED
            return b""
        if self.state is State.CONNECTING:
            # Satellites leave out F, and a first I frame shows that the UA was lost.
            if kind is Kind.UA or (kind is Kind.I and frame.ns == frame.nr == 0):
                self.state, self._tries = State.CONNECTED, 0
            elif kind is Kind.DM:
                self.state = State.CLOSED
        if self.state is not State.CONNECTED:
            return b""
        self._heard_s = now_s
        if kind in (Kind.DM, Kind.DISC):
            self.state = State.CLOSED
        elif kind in (Kind.FRMR, Kind.SABM, Kind.SABME):
            # Whatever was under way is lost. FTL0 continues best on a new connection.
            self.disconnect()
        elif kind is Kind.I or kind in SUPERVISORY:
            self._acknowledge(frame, now_s)
            return self._take(frame)
        return b""

    @property
    def _first_t1_s(self) -> float:
        return max(_FIRST_T1_S, self._least_t1_s)

    @property
    def _least_t1_s(self) -> float:
        return _LEAST_T1_FRAMES * 275 * 8 / min(self.bit_rate, 9600)

    @property
    def _t1_s(self) -> float:
        if self._round_trip_s is None:
            return self._first_t1_s
        return min(max(2 * self._round_trip_s, self._least_t1_s), 2 * self._first_t1_s)

    def _respond(self) -> Frame | None:
        if self._answer is None:
            return None
        (kind, final), self._answer = self._answer, None
        return Frame(self._call, self._peer, kind, command=False, poll=final, nr=self._expected)

    def _information(self) -> Frame | None:
        index = self._next - self._acked
        if self._recovering or self._peer_busy or index >= min(WINDOW, len(self._unacked)):
            return None
        self._in_flight = number = self._next
        self._leaves_s.pop(number, None)
        self.resent += number < self._highest
        if number == self._acked < self._highest:
            # Those after it are sent again only for being behind it.
            self._oldest_resent += 1
            self._on_fate(len(self._unacked[0]), True)
        self._next += 1
        self._highest, self._answer = max(self._highest, self._next), None
        if self._half_duplex:
            ask = index + 1 == min(WINDOW, len(self._unacked))
        else:
            ask = index + 1 == _ASK_AT and self._poll_covers <= self._acked
        if ask:
            self._poll_covers = self._next
        info = self._unacked[index]
        return Frame(
            self._call, self._peer, Kind.I, poll=ask, nr=self._expected, ns=number % 8, pid=NO_LAYER_3, info=info
        )

    def _acknowledge(self, frame: Frame, now_s: float) -> None:
        count = (frame.nr - self._acked) % 8
        if self._acked + count > self._highest:
            self._drop("acknowledgements of frames that were never sent")
            return
        timed = self._acked + count - 1 if self._half_duplex else self._acked
        if count and not self._recovering and timed in self._leaves_s:
            sample_s = max(now_s - self._leaves_s[timed], 0)
            self._round_trip_s = 0.8 * (self._round_trip_s or sample_s) + 0.2 * sample_s
        for _ in range(count):
            size_bytes, self._oldest_resent = len(self._unacked.popleft()), 0
            self.acked_bytes += size_bytes
            self._on_fate(size_bytes, False)
            self.longest_acked_bytes = max(self.longest_acked_bytes, size_bytes)
            self._leaves_s.pop(self._acked, None)
            self._acked += 1
        self._next = max(self._next, self._acked)
        if frame.kind is Kind.I:
            return
        was_busy, self._peer_busy = self._peer_busy, frame.kind is Kind.RNR
        final = frame.poll and not frame.command
        missing = frame.kind in (Kind.REJ, Kind.SREJ) or was_busy or (final and self._acked < self._poll_covers)
        # A frame that has not left cannot be lost. Sending it twice would draw a REJ, and that a third copy.
        if missing and (self._recovering or now_s >= self._leaves_s.get(self._acked, math.inf) - 0.1):
            self._next = self._acked
        if final or (self._acked == self._highest == self._next and count):
            self._recovering, self._tries, self._poll_covers = False, 0, 0

    def _take(self, frame: Frame) -> bytes:
        polled = frame.poll and frame.command
        must_be_final = polled or (self._answer is not None and self._answer[1])
        if frame.kind is Kind.I and frame.ns == self._expected:
            self._expected, self._rejecting = (self._expected + 1) % 8, False
            self._answer = (Kind.RR, must_be_final)
            return frame.info
        if frame.kind is Kind.I:
            self._drop("frames of a connection that were repeated or out of order")
        if frame.kind is Kind.I and not self._rejecting:
            self._rejecting, self._answer = True, (Kind.REJ, must_be_final)
        elif polled or frame.kind is Kind.I:
            self._answer = (self._answer[0] if self._answer else Kind.RR, must_be_final)
        return b""
