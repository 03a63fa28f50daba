"""The one transport: every timeout and every reconnection is here.

A `Line` is a port that opens when needed. A `Dialogue` asks questions on one. None of the protocols numbers its
answers, so after a failure an old answer could pass for the next one. A dialogue therefore gets back in step first: it
asks something harmless, and then waits until the line has been quiet for longer than its questions were apart. By
then every answer that was only late has come and been thrown away.
"""

import asyncio
import contextlib
import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from drivers.devices import DeviceError
from drivers.drops import Drops
from drivers.ports import Opener, PortBusy, PortError, Writer

__all__ = ["Bell", "Dialogue", "Line", "Manners", "NoAnswer", "Opener", "PortBusy", "PortError", "Question", "Writer"]

_OPEN_S = 2.0
# Arduino controllers reset when the port opens, and are deaf for about two seconds.
_BOOT_S = 2.5
# Opening the port again revives a hung adapter, but resets an Arduino, so it is the last resort.
_REOPEN_AFTER_S = 30.0
# Getting in step must fit, twice over, into the five seconds in which tracking has to be back.
_LONGEST_QUIET_S = 1.5
_QUIET_SLACK_S = 0.1
_LONGEST_DRAIN_S = 4.0
# For this long after a failure, an answer counts only if no second one follows it.
_WARY_S = 10.0
# Far more than any answer, or any banner.
_BUFFER_BYTES = 4096
# A server's list of what its device can do.
_LISTING_BYTES = 65_536


class NoAnswer(DeviceError):
    """The port is open, but the device is silent or talks nonsense."""


def now_s() -> float:
    return asyncio.get_running_loop().time()


class Bell:
    """Wakes those who wait for news from a line."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def ring(self) -> None:
        self._event.set()

    async def wait(self, until_s: float | None = None) -> None:
        self._event.clear()
        timer = None if until_s is None else asyncio.get_running_loop().call_at(until_s + 1e-5, self.ring)
        try:
            await self._event.wait()
        finally:
            if timer:
                timer.cancel()


class Line:
    """`on_data` gets the bytes as they come, and no bytes when the port has gone."""

    def __init__(self, name: str, opener: Opener, on_data: Callable[[bytes], None]) -> None:
        self._name = name
        self._opener = opener
        self._on_data = on_data
        self._writer: Writer | None = None
        self._pump: asyncio.Task[None] | None = None
        self._opening = asyncio.Lock()

    @property
    def is_open(self) -> bool:
        return self._writer is not None

    def gone(self) -> PortError:
        return PortError(f"The line to the {self._name} was lost. Check its cable and power, or its server.")

    async def open(self) -> None:
        async with self._opening:
            if self._writer is not None:
                return
            cannot = f"The {self._name} cannot be reached:"
            try:
                async with asyncio.timeout(_OPEN_S):
                    reader, self._writer = await self._opener()
            except PortError as error:
                raise type(error)(f"{cannot} {error}") from None
            except OSError:
                raise PortError(f"{cannot} its port does not open. Check its cable and power.") from None
            # The line outlives any one caller, so its reader belongs to no task group; `close` ends it.
            self._pump = asyncio.create_task(self._read(reader), name=f"{self._name} line")

    def write(self, data: bytes) -> None:
        if self._writer is None:
            raise self.gone()
        try:
            self._writer.write(data)
        except OSError:
            self._lose()
            raise self.gone() from None

    def close(self) -> None:
        writer, pump, self._writer, self._pump = self._writer, self._pump, None, None
        if pump is not None:
            pump.cancel()
        if writer is not None:
            with contextlib.suppress(OSError):
                writer.close()

    async def _read(self, reader: asyncio.StreamReader) -> None:
        with contextlib.suppress(OSError):
            while data := await reader.read(_BUFFER_BYTES):
                self._on_data(data)
        self._lose()

    def _lose(self) -> None:
        self.close()
        self._on_data(b"")


@dataclass(frozen=True)
class Question:
    text: bytes
    answer: re.Pattern[bytes]
    """Searched for in all that came after the question. It must not match half an answer."""
    answer_bytes: int = 0


@dataclass(frozen=True)
class Manners:
    """How a kind of device is talked to."""

    advice: str
    """What to check when it does not answer."""
    probe: Question | None
    """A harmless question. None for a server, where a new connection is the way to be rid of old answers."""
    byte_s: float = 0.0
    gap_s: float = 0.0
    """Between commands."""
    patience_s: float = 0.6
    """For an answer, beyond its time on the wire."""
    boots_on_open: bool = False
    complaint: re.Pattern[bytes] | None = None
    """What the device says of a command that it rejects. It may come before an answer."""


class Dialogue:
    """Hold `turn` around each group of calls that belongs together."""

    def __init__(self, name: str, opener: Opener, manners: Manners, drops: Drops | None = None) -> None:
        self.drops = drops or Drops()
        self.turn = asyncio.Lock()
        self._name = name
        self._manners = manners
        self._line = Line(name, opener, self._hear)
        self._bell = Bell()
        self._heard = bytearray()
        self._said = self._taken = b""
        self._lost = False
        self._in_step = False
        self._heard_at_s = self._opened_at_s = self._answered_at_s = self._free_at_s = -math.inf
        self._wary_until_s = -math.inf
        self._asked_at_s: float | None = None

    @property
    def is_open(self) -> bool:
        return self._line.is_open

    async def tell(self, command: bytes) -> bytes:
        """Send a command that has no answer. Returns whatever the device had said by the time it had taken it in."""
        await self._open()
        await self._write(command)
        await asyncio.sleep(self._free_at_s - now_s())
        return bytes(self._heard)

    async def ask(self, question: Question) -> re.Match[bytes]:
        await self._open()
        probe = self._manners.probe
        try:
            if probe is None:
                return await self._answer(question)
            if self._in_step:
                # One spoilt answer is no reason to alarm anybody.
                with contextlib.suppress(NoAnswer):
                    return await self._answer(question)
            await self._get_in_step(probe)
            return await self._answer(question)
        finally:
            hung = now_s() > max(self._answered_at_s, self._opened_at_s) + _REOPEN_AFTER_S
            if not self._in_step and (probe is None or hung):
                self._line.close()

    def nonsense(self) -> NoAnswer:
        """For an answer of the right shape that cannot be true."""
        self._in_step = False
        return NoAnswer(f"The {self._name} answers nonsense, or late. {self._manners.advice}")

    def impossible(self) -> NoAnswer:
        """The same, for an answer that was taken and is now thrown away."""
        self.drops.note(f"answers from the {self._name} that could not be true")
        return self.nonsense()

    def close(self) -> None:
        self._line.close()

    def _discard(self) -> None:
        """Echoes and prompts carry nothing, so they are not counted."""
        if self._heard.replace(self._taken, b"", 1).replace(self._said.strip(), b"", 1).strip(b" \r\n>"):
            self.drops.note(f"late, garbled or unasked answers from the {self._name}")
        self._heard.clear()
        self._taken = b""

    def _hear(self, data: bytes) -> None:
        self._lost = not data
        self._heard += data
        del self._heard[: -(_BUFFER_BYTES if self._manners.probe else _LISTING_BYTES)]
        self._heard_at_s = now_s()
        self._bell.ring()

    def _raise_if_lost(self) -> None:
        # Said once even if the port is back by now, because the device may have lost its settings.
        if self._lost:
            self._lost = False
            raise self._line.gone()

    async def _open(self) -> None:
        self._raise_if_lost()
        if not self._line.is_open:
            await self._line.open()
            self._opened_at_s, self._asked_at_s, self._in_step = now_s(), None, False

    async def _write(self, data: bytes) -> None:
        if (wait_s := self._free_at_s - now_s()) > 1e-5:
            await asyncio.sleep(wait_s)
        self._discard()
        self._said = data
        try:
            self._line.write(data)
        finally:
            self._raise_if_lost()
        self._free_at_s = now_s() + len(data) * self._manners.byte_s + self._manners.gap_s

    async def _exchange(self, question: Question) -> re.Match[bytes]:
        await self._write(question.text)
        self._in_step = False
        self._asked_at_s = now_s()
        wire_s = (len(question.text) + question.answer_bytes) * self._manners.byte_s
        deadline_s = self._asked_at_s + wire_s + self._manners.patience_s
        while not (answer := question.answer.search(bytes(self._heard))):
            self._raise_if_lost()
            if now_s() >= deadline_s:
                self._wary_until_s = now_s() + _WARY_S
                if self._heard.replace(question.text.strip(), b"").strip():
                    raise self.nonsense()
                raise NoAnswer(f"The {self._name} does not answer. {self._manners.advice}")
            await self._bell.wait(deadline_s)
        self._free_at_s, self._taken = now_s() + self._manners.gap_s, answer[0]
        return answer

    async def _answer(self, question: Question) -> re.Match[bytes]:
        answer = await self._exchange(question)
        if self._manners.probe and now_s() < self._wary_until_s:
            await asyncio.sleep(question.answer_bytes * self._manners.byte_s + self._manners.gap_s)
            if question.answer.search(bytes(self._heard[answer.end() :])):
                raise self.nonsense()
        if self._manners.complaint:
            self.drops.note(f"complaints from the {self._name}", len(self._manners.complaint.findall(answer[0])))
        self._in_step, self._answered_at_s = True, now_s()
        return answer

    async def _get_in_step(self, probe: Question) -> None:
        while True:
            apart_s = 0.0 if self._asked_at_s is None else now_s() - self._asked_at_s
            try:
                await self._exchange(probe)
                break
            except NoAnswer:
                if not self._manners.boots_on_open or now_s() > self._opened_at_s + _BOOT_S:
                    raise
        quiet_s = min(apart_s, _LONGEST_QUIET_S) + _QUIET_SLACK_S
        give_up_s = now_s() + _LONGEST_DRAIN_S
        while (wait_s := self._heard_at_s + quiet_s - now_s()) > 1e-5:
            if now_s() + wait_s > give_up_s:
                raise self.nonsense()
            await asyncio.sleep(wait_s)
