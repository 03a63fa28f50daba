"""A KISS TNC, on a serial line or TCP, paced by air time and, where it reports its queue, by that too."""

import asyncio
import contextlib
import math
import re
from collections import deque
from collections.abc import Awaitable
from dataclasses import dataclass
from typing import Literal

from drivers.airtime import air_time_s
from drivers.devices import DeviceError
from drivers.drops import Drops
from drivers.kiss_framing import FEND, Command, Decoder, KissFrame, encode
from drivers.kiss_queue import Handed, TncQueue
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
_QUEUE_QUESTION = b"TXBUF:"
_QUEUE_ANSWER = re.compile(rb"TXBUF:([0-9]{1,9})")
_POLL_S = 0.1
# A modem answers about its queue in milliseconds. One late answer may be this computer's own fault.
_LATE_S = 1.0
_STALLED_S = 2.5
# A frame may be this much overdue before anybody is told.
_OVERDUE_S = 3.0
# A TNC in ACKMODE cannot be asked, and one that was reset will never tell.
_ACK_LOST_S = 20.0

Feedback = Literal["auto", "txbuf", "ackmode", "none"]


@dataclass(frozen=True)
class ChannelAccess:
    persistence: int = 63
    slot_time_ms: int = 100
    max_wait_s: float = 5.0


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
        access: ChannelAccess = ChannelAccess(),
        feedback: Feedback = "auto",
        drops: Drops | None = None,
    ) -> None:
        self._line = Line("TNC", opener, self._hear)
        self._drops = drops or Drops()
        self._byte_s = 10 / baud if baud else 0.0
        txdelay, txtail = math.ceil(txdelay_ms / 10), math.ceil(txtail_ms / 10)
        self._timing = ((Command.TXDELAY, txdelay), (Command.TXTAIL, txtail))
        self._access = access
        self._tail_s = txtail / 100
        # A frame that arrives during the tail may have to sit it out before the TNC keys again.
        self._key_up_s = _LATENCY_S + self._tail_s + txdelay / 100
        self._words = tuple(line.encode("latin-1") + b"\r" for line in enter_kiss)
        self._turn = asyncio.Lock()
        self._bell = Bell()
        self._decoder = Decoder(self._drops)
        self._frames: deque[tuple[int, bytes]] = deque(maxlen=_WAITING_FRAMES)
        self._trouble: DeviceError | None = None
        self._ready = False
        self._heard_frame = False
        self._prompted = False
        self._stray_bytes = 0
        self._serial_free_s = -math.inf

        # To a hardware TNC the question could be an order, since each maker has its own use for that KISS command.
        self._asks = feedback == "txbuf" or (feedback == "auto" and baud is None)
        self._tags = feedback == "ackmode"
        self._queue = TncQueue(self._key_up_s)
        self._queue.reports = feedback in ("txbuf", "ackmode")
        self.reports = False
        self._questions = deque[int](maxlen=256)
        """For each that is unanswered, how many frames had been handed over."""
        self._asked_at_s = self._waiting_since_s = math.inf
        self._late_answers = 0
        self._lost: set[int] = set()
        """The frames that were not known to have started when the line last closed."""
        self._poll: asyncio.TimerHandle | None = None

        self._listens = False
        self._hurried = False
        """It has been told to stop listening, and to send what it holds."""
        self._hurry: asyncio.TimerHandle | None = None
        self._told: dict[int, bytes] = {}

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
            if self._queue.reports:
                self._ask()

    def listen_first(self, listens: bool) -> None:
        self._listens = listens

    @property
    def problem(self) -> str | None:
        if self._queue.reports and (self._late_answers >= 2 or now_s() > self._waiting_since_s + _STALLED_S):
            return "The TNC has stalled: it answers late or not at all, so it is handed no frames. Restart the modem."
        if self._queue.unstarted and now_s() > self._queue.due_s + _OVERDUE_S:
            return (
                "The TNC does not send the frames that it holds, so it is handed no more. Is the channel always busy, "
                "or the squelch open? For a satellite that is never silent, set steady_carrier = true."
            )
        return None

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

    def unread(self) -> list[tuple[int, bytes]]:
        """Take the frames that `receive` has yet to give."""
        return [self._frames.popleft() for _ in range(len(self._frames))]

    async def wait_for_room(self) -> None:
        ahead_s = _FULL_FRAME_BYTES * self._byte_s + self._key_up_s + _SENDER_SLACK_S
        while (wait_s := self._queue.air_free_s - ahead_s - now_s()) > 1e-5 or (self._full and not self.problem):
            await asyncio.sleep(wait_s if wait_s > 1e-5 else _POLL_S / 2)

    def departure_s(self, frame: bytes, bit_rate: int) -> float:
        return self._queue.departure_s(self._arrives_s(frame), air_time_s(frame, bit_rate))

    def latest_s(self, frame: bytes, bit_rate: int) -> float:
        return self._queue.latest_s(now_s(), self._arrives_s(frame), air_time_s(frame, bit_rate), self._hold_s)

    def send(self, frame: bytes, port: int, bit_rate: int) -> float:
        if not self._ready:
            raise DeviceError("The TNC has not been put into KISS.")
        if self.problem or self._full:
            raise DeviceError(self.problem or "The TNC has no room.")
        self._hurried, arrives_s = False, self._arrives_s(frame)
        # After a silent reset a TNC has forgotten its duplex. A software modem cannot reset and keep the connection.
        told, settings = self._told.get(port), self._settings_for(port)
        framed = self._framed(frame, port)
        # Counted first: a write that fails may still have got through.
        handed = Handed(self._queue.handed, port, len(frame), air_time_s(frame, bit_rate))
        self._queue.add(now_s(), arrives_s, handed, self._hold_s)
        if self._hurry is not None:
            self._hurry.cancel()
        if self._listens:
            self._hurry = asyncio.get_running_loop().call_at(arrives_s + self._access.max_wait_s, self._stop_listening)
        self._write(settings * (bool(self._byte_s) or settings != told) + framed)
        self._watch_queue()
        return self._queue.air_free_s

    def loses_last(self) -> Awaitable[bool]:
        return self._loses(self._queue.handed - 1)

    async def _loses(self, serial: int) -> bool:
        while any(each.serial == serial for each in self._queue.unstarted):
            await asyncio.sleep(_POLL_S)
        return serial in self._lost

    @property
    def idle_at_s(self) -> float:
        return self._queue.empty_at_s + self._tail_s

    def close(self) -> None:
        self._ready = False
        self._line.close()
        self._decoder.drop_rest()
        self._forget_queue()

    @property
    def _hold_s(self) -> float:
        return self._access.max_wait_s + self._access.slot_time_ms / 1000 if self._listens else 0.0

    @property
    def _full(self) -> bool:
        return self._queue.is_full(now_s()) or (self._hurried and now_s() < self._queue.empty_at_s)

    @property
    def _settings(self) -> tuple[tuple[Command, int], ...]:
        if not self._listens or (self._hurried and now_s() < self._queue.empty_at_s):
            return ((Command.FULL_DUPLEX, 1), *self._timing)
        slot = math.ceil(self._access.slot_time_ms / 10)
        access = (Command.PERSISTENCE, self._access.persistence), (Command.SLOT_TIME, slot)
        return ((Command.FULL_DUPLEX, 0), *self._timing, *access)

    def _settings_for(self, *ports: int) -> bytes:
        for port in ports:
            self._told[port] = b"".join(encode(bytes([value]), port, command) for command, value in self._settings)
        return b"".join(self._told[port] for port in ports)

    def _framed(self, frame: bytes, port: int) -> bytes:
        if self._tags:
            return encode((self._queue.handed % 0x10000).to_bytes(2) + frame, port, Command.ACKMODE)
        return encode(frame, port)

    def _arrives_s(self, frame: bytes) -> float:
        size_bytes = 4 * len(self._settings) + len(self._framed(frame, 0))
        return max(now_s(), self._serial_free_s) + size_bytes * self._byte_s

    def _stop_listening(self) -> None:
        """The only way in KISS to bound how long a frame is held."""
        if self._queue.unstarted or not self._queue.reports:
            self._hurried = True
            with contextlib.suppress(DeviceError):
                self._write(self._settings_for(*self._told))

    def _ask(self) -> None:
        if self._asks:
            port = self._queue.unstarted[0].port if self._queue.unstarted else 0
            self._questions.append(self._queue.handed)
            self._write(encode(_QUEUE_QUESTION, port, Command.HARDWARE))
            self._asked_at_s = self._serial_free_s
            self._waiting_since_s = min(self._waiting_since_s, self._asked_at_s)

    def _watch_queue(self) -> None:
        if self._poll is None and self._queue.unstarted:
            self._poll = asyncio.get_running_loop().call_later(_POLL_S, self._look_at_queue)

    def _look_at_queue(self) -> None:
        self._poll = None
        if self._tags and now_s() > self._queue.due_s + _ACK_LOST_S:
            self._queue.give_up(now_s())
        elif self._waiting_since_s == math.inf or now_s() > self._asked_at_s + _STALLED_S:
            with contextlib.suppress(DeviceError):
                self._ask()
        self._watch_queue()

    def _forget_queue(self) -> None:
        if self._queue.unstarted:
            self._lost = {each.serial for each in self._queue.unstarted}
            self._drops.note("frames that the TNC held when it went away", len(self._lost))
            self._queue.give_up(now_s())
        self._questions.clear()
        self._waiting_since_s, self._late_answers = math.inf, 0

    def _take_report(self, frame: KissFrame) -> bool:
        if self._tags and frame.command == Command.ACKMODE and len(frame.data) == 2:
            self.reports = True
            return self._queue.note_sent(now_s(), int.from_bytes(frame.data))
        found = _QUEUE_ANSWER.fullmatch(frame.data) if frame.command == Command.HARDWARE else None
        if found is None or not self._questions:
            return False
        # If a question was lost, this answers a later one, and says less about our frames than it could.
        handed = self._questions.popleft()
        self._queue.note_waiting(now_s(), frame.port, handed, int(found[1]))
        if self._waiting_since_s != math.inf:
            self._late_answers = (self._late_answers + 1) * (now_s() > self._waiting_since_s + _LATE_S)
        self._waiting_since_s = math.inf
        self.reports = self._queue.reports = True
        return True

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
        self._ask()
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
            self._decoder.drop_rest()
            self._forget_queue()
            self._ready, self._trouble = False, self._line.gone()
        for frame in self._decoder.feed(data):
            # gr-satellites puts its time before each frame.
            if self._take_report(frame) or (frame.command == Command.TIMESTAMP and len(frame.data) == 8):
                continue
            if frame.command != Command.DATA:
                self._drops.note("KISS frames from the TNC that are not data")
                self._stray_bytes += 1 + len(frame.data)
                self._prompted |= self._is_echo(frame) or _has_prompt(frame.data)
            elif not frame.data:
                self._drops.note("empty frames from the TNC")
            else:
                self._drops.note(
                    "frames from the TNC that gsd was too slow to read", len(self._frames) == _WAITING_FRAMES
                )
                self._frames.append((frame.port, frame.data))
                self._heard_frame = True
        self._prompted |= _has_prompt(self._decoder.unframed)
        if self._prompted and self._ready:
            self._ready, self._trouble = False, DeviceError("The TNC was reset, and has left KISS. Check its power.")
            self._forget_queue()
        if self._frames or self._trouble:
            self._bell.ring()

    def _is_echo(self, frame: KissFrame) -> bool:
        return len(frame.data) == 1 and (frame.command, frame.data[0]) in self._settings


def _has_prompt(text: bytes) -> bool:
    return any(prompt in text for prompt in _PROMPTS)
