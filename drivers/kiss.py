"""A KISS TNC, on a serial line or TCP, paced by air time.

KISS never says when a frame has left, so the driver keeps a bound: a frame starts when the one before it has ended,
or a whole key-up after it has crossed the serial line, whichever is later. That is never early, whether or not the TNC
stayed keyed. Handing each frame over just that long ahead keeps the air busy with about one frame waiting.
"""

import asyncio
import math
from collections import deque

from drivers.airtime import air_time_s
from drivers.devices import DeviceError
from drivers.kiss_framing import FEND, Command, Decoder, KissFrame, encode
from drivers.transport import Bell, Line, NoAnswer, Opener, now_s

# A full I frame on the serial line, with a few escapes and the settings that precede it.
_FULL_FRAME_BYTES = 300
# A USB adapter or a busy computer may hold bytes back this long.
_LATENCY_S = 0.02
# Room is announced this much early, so that a late sender leaves no gap on the air.
_SENDER_SLACK_S = 0.03
# For a TNC in command mode to take a line, and to show itself by a prompt or an echo.
_LINE_S = 0.25
_RESTART_S = 1.0
_PROMPTS = (b"cmd:", b"CMD:")
# Less than this outside frames is line noise.
_NONSENSE_BYTES = 8
_WAITING_FRAMES = 512


class KissTnc:
    """`baud` is None where no serial line lies between gsd and the modem."""

    def __init__(
        self,
        opener: Opener,
        *,
        baud: int | None = 19200,
        txdelay_ms: int = 100,
        txtail_ms: int = 50,
        enter_kiss: tuple[str, ...] = (),
    ) -> None:
        self._line = Line("TNC", opener, self._hear)
        self._byte_s = 10 / baud if baud else 0.0
        txdelay, txtail = math.ceil(txdelay_ms / 10), math.ceil(txtail_ms / 10)
        self._settings = ((Command.FULL_DUPLEX, 1), (Command.TXDELAY, txdelay), (Command.TXTAIL, txtail))
        self._tail_s = txtail / 100
        # A frame that arrives during the tail may have to sit it out before the TNC keys again.
        self._key_up_s = _LATENCY_S + self._tail_s + txdelay / 100
        self._words = tuple(line.encode("latin-1") + b"\r" for line in enter_kiss)
        self._turn = asyncio.Lock()
        self._bell = Bell()
        self._decoder = Decoder()
        self._frames: deque[tuple[int, bytes]] = deque(maxlen=_WAITING_FRAMES)
        self._trouble: DeviceError | None = None
        self._ready = False
        self._heard_frame = False
        self._prompted = False
        self._stray_bytes = 0
        self._serial_free_s = self._air_free_s = -math.inf

    async def prepare(self, ports: tuple[int, ...] = (0,)) -> None:
        async with self._turn:
            if not self._ready:
                await self._enter_kiss(ports)
            elif self._heard_frame or not self._byte_s:
                self._write(self._settings_for(*ports))
            else:
                # It may have been reset unseen. In command mode this draws a prompt; in KISS it is an unknown command.
                self._write(FEND + b"\r" + self._settings_for(*ports))
            self._heard_frame = False

    async def receive(self) -> tuple[int, bytes]:
        while not self._frames:
            if trouble := self._trouble:
                self._trouble = None
                raise trouble
            if self._line.is_open:
                await self._bell.wait()
            else:
                await self._line.open()
        return self._frames.popleft()

    async def wait_for_room(self) -> None:
        ahead_s = _FULL_FRAME_BYTES * self._byte_s + self._key_up_s + _SENDER_SLACK_S
        while (wait_s := self._air_free_s - ahead_s - now_s()) > 1e-5:
            await asyncio.sleep(wait_s)

    def departure_s(self, frame: bytes, bit_rate: int) -> float:
        serial_s = len(self._on_the_wire(frame, 0)) * self._byte_s
        arrives_s = max(now_s(), self._serial_free_s) + serial_s
        return max(self._air_free_s, arrives_s + self._key_up_s) + air_time_s(frame, bit_rate)

    def send(self, frame: bytes, port: int, bit_rate: int) -> float:
        if not self._ready:
            raise DeviceError("The TNC has not been put into KISS.")
        leaves_s = self.departure_s(frame, bit_rate)
        # Counted first: a write that fails may still have got through.
        self._air_free_s = leaves_s
        self._write(self._on_the_wire(frame, port))
        return leaves_s

    @property
    def idle_at_s(self) -> float:
        return self._air_free_s + self._tail_s

    def close(self) -> None:
        self._ready = False
        self._line.close()

    def _settings_for(self, *ports: int) -> bytes:
        return b"".join(encode(bytes([value]), port, command) for port in ports for command, value in self._settings)

    def _on_the_wire(self, frame: bytes, port: int) -> bytes:
        # After a silent reset a TNC is half duplex, and would sit on frames until the satellite had set.
        # A software modem cannot reset without dropping the connection.
        return (self._settings_for(port) if self._byte_s else b"") + encode(frame, port)

    def _write(self, data: bytes) -> None:
        self._serial_free_s = max(now_s(), self._serial_free_s) + len(data) * self._byte_s
        self._line.write(data)

    async def _say(self, data: bytes) -> None:
        self._write(data)
        await asyncio.sleep(self._serial_free_s + _LINE_S - now_s())

    async def _enter_kiss(self, ports: tuple[int, ...]) -> None:
        await self._line.open()
        self._trouble = None
        # FEND closes a frame that an earlier run left open. CR clears a command line, and to a TNC that is in KISS
        # already it makes all the words one unknown command, where a word's first letter could have meant data.
        newline = b"\r" if self._byte_s or self._words else b""
        await self._say(FEND + newline)
        for line in self._words:
            await self._say(line)
        if self._words:
            await asyncio.sleep(_RESTART_S)
        self._decoder.drop_unframed()
        self._prompted, self._heard_frame, self._stray_bytes = False, False, 0
        await self._say(self._settings_for(*ports) + newline)
        if not self._line.is_open:
            raise self._line.gone()
        if self._prompted:
            raise NoAnswer(
                "The TNC is in command mode, not KISS. Set tnc.enter_kiss to its words: "
                '["KISS ON", "RESTART"] for a TNC-2, ["INT KISS", "RESET"] for a Kantronics.'
            )
        if not self._heard_frame and self._stray_bytes + len(self._decoder.unframed) >= _NONSENSE_BYTES:
            raise NoAnswer("The TNC sends something that is not KISS. Check tnc.baud, and that tnc.port is the TNC's.")
        self._ready = True

    def _hear(self, data: bytes) -> None:
        if not data:
            self._decoder = Decoder()
            self._ready, self._trouble = False, self._line.gone()
        for frame in self._decoder.feed(data):
            if frame.command != Command.DATA:
                self._stray_bytes += 1 + len(frame.data)
                self._prompted |= self._is_echo(frame) or _has_prompt(frame.data)
            elif frame.data:
                self._frames.append((frame.port, frame.data))
                self._heard_frame = True
        self._prompted |= _has_prompt(self._decoder.unframed)
        if self._prompted and self._ready:
            self._ready, self._trouble = False, DeviceError("The TNC was reset, and has left KISS. Check its power.")
        if self._frames or self._trouble:
            self._bell.ring()

    def _is_echo(self, frame: KissFrame) -> bool:
        return len(frame.data) == 1 and (frame.command, frame.data[0]) in self._settings


def _has_prompt(text: bytes) -> bool:
    return any(prompt in text for prompt in _PROMPTS)
