"""An Icom's own CI-V commands, passed through rigctld, for tuning several times a second.

Hamlib reads before it sets a frequency, sleeps for 50 ms, and reads again. These go round all that, and so must keep
within the bands that Hamlib has set, and leave selected the side that it has selected.
"""

import asyncio
import contextlib
import re

from drivers.devices import DeviceError
from drivers.hamlib_daemon import TIME_OUT, Refusal, Rig

_ADDRESSES = {3044: 0x60, 3068: 0x7C, 3081: 0xA2, 3085: 0xA4}  # IC-910, IC-9100, IC-9700, IC-705
_PREAMBLE, _COMPUTER, _END = b"\xfe\xfe", b"\xe0", b"\xfd"
_READ, _SET, _SET_UNSELECTED, _SELECT_MAIN, _SELECT_SUB = b"\x03", b"\x05", b"\x25\x01", b"\x07\xd0", b"\x07\xd1"
_SPLIT_ON = b"\x0f\x01"
_TAKEN, _REFUSED = b"\xfb", b"\xfa"
_FRAMING_BYTES, _FREQUENCY_BYTES = 5, 5
# For the rest of a spoilt answer to arrive, so that rigctld throws it away before the next command.
_SETTLE_S = 0.03
_TRIES = 8
# As far as a hand turns the dial between two readings.
_TURNED_HZ = 5000


class Civ:
    def __init__(self, rig: Rig, address: int) -> None:
        self._rig = rig
        self._address = bytes([address])
        self._echoes = False
        """A one-wire bus always does, and a USB port if its menu says so."""

    @classmethod
    async def find(cls, rig: Rig) -> "Civ | None":
        """None unless the radio at the model's usual address is the one that Hamlib talks to."""
        if rig.identity.number not in _ADDRESSES:
            return None
        civ = cls(rig, _ADDRESSES[rig.identity.number])
        try:
            found_hz = await civ.selected_hz()
        except DeviceError:
            return None
        return civ if abs(found_hz - await rig.hertz()) < _TURNED_HZ else None

    async def selected_hz(self) -> int:
        for _ in range(_TRIES):
            answer = await self._exchange(_READ, len(_READ) + _FREQUENCY_BYTES)
            if answer[:1] == _READ and re.fullmatch("[0-9]{10}", digits := answer[:0:-1].hex()):
                return int(digits)
        raise self._rig.dialogue.impossible()

    async def tune_selected(self, frequency_hz: int) -> None:
        """Not repeated, since what spoils its answer is the radio's news of a hand on the dial."""
        await self._order(_SET + _bcd(frequency_hz))

    async def tune_unselected(self, frequency_hz: int) -> None:
        await self._insist(_SET_UNSELECTED + _bcd(frequency_hz))

    async def tune_sub(self, frequency_hz: int) -> None:
        """In satellite mode, where SUB sends whichever side is selected."""
        try:
            for command in (_SELECT_SUB, _SET + _bcd(frequency_hz), _SELECT_MAIN):
                await self._insist(command)
        except DeviceError:
            # Else the dial would be the transmitter's until the radio is next prepared.
            with contextlib.suppress(DeviceError):
                await self._insist(_SELECT_MAIN)
            raise

    async def offer_split(self) -> None:
        """A radio that has just been keyed may refuse."""
        await self._exchange(_SPLIT_ON, len(_TAKEN))

    async def _order(self, command: bytes) -> bool:
        """Whether the radio is known to have obeyed."""
        answer = await self._exchange(command, len(_TAKEN))
        if answer == _REFUSED:
            raise DeviceError("The radio refuses to be tuned. Leave its bands and its MAIN and SUB alone in a pass.")
        return answer == _TAKEN

    async def _insist(self, command: bytes) -> None:
        for _ in range(_TRIES):
            if await self._order(command):
                return
        raise self._rig.dialogue.impossible()

    async def _exchange(self, command: bytes, answer_bytes: int) -> bytes:
        """Empty if something else came first: rigctld reads a count of bytes, whatever they are."""
        header = _PREAMBLE + self._address + _COMPUTER
        frame = header + command + _END
        count = len(frame) * self._echoes + _FRAMING_BYTES + answer_bytes
        said = await self._rig.raw("".join(rf"\0x{byte:02x}" for byte in frame), count)
        heard = bytes.fromhex("".join(re.findall(r"\\0x([0-9A-Fa-f]{2})", said)))
        if not heard:
            raise Refusal("rigctld", "W", TIME_OUT)
        answer, ended, _ = heard.partition(_PREAMBLE + _COMPUTER + self._address)[2].partition(_END)
        # News from the radio can hide an echo, but not together with the whole answer.
        echoed, self._echoes = self._echoes, header in heard or (self._echoes and not ended)
        if ended:
            return answer
        if echoed == self._echoes:
            self._rig.dialogue.drops.note("answers from the radio that other CI-V traffic displaced")
        await asyncio.sleep(_SETTLE_S)
        return b""


def _bcd(frequency_hz: int) -> bytes:
    return bytes.fromhex(f"{frequency_hz:010d}")[::-1]
