"""Other stations under the same satellite. They cannot hear us or each other, so frames that overlap are lost."""

import asyncio
import random
import struct
from collections import deque
from collections.abc import Callable

from sim.files import Files
from sim.hdlc import Packet, air_bits

_KEY_UP_S = 0.15
_PATIENCE_S = 4.0
# One in five minutes, of about 5 kB.
_UPLOAD_EVERY_S = 300.0
_UPLOAD_FRAMES = 21


class Uplink:
    """Who is on the satellite's one uplink channel, and when. Times are the loop's."""

    def __init__(self) -> None:
        self._carriers = deque[tuple[str, float, float]](maxlen=200)
        self.collisions = 0

    def occupy(self, who: str, from_s: float, until_s: float) -> None:
        self._carriers.append((who, from_s, until_s))

    def is_clear(self, who: str, from_s: float, until_s: float) -> bool:
        clear = not any(other != who and start < until_s and from_s < end for other, start, end in self._carriers)
        self.collisions += not clear
        return clear


class Neighbour:
    """It always wants a file or the directory, and asks whenever a status shows the queue open and without it.

    Its uploads are only their air time: they take none of the BBS's connections.
    """

    def __init__(
        self, call: str, to: str, files: Files, uplink: Uplink, deliver: Callable[[Packet], None], chance: random.Random
    ) -> None:
        self._call = call
        self._to = to
        self._files = files
        self._uplink = uplink
        self._deliver = deliver
        self._chance = chance
        self._invited = asyncio.Event()

    def hear(self, packet: Packet) -> None:
        if packet.to == "PBLIST" and self._call.encode() not in packet.body:
            self._invited.set()
        elif packet.to == self._call:
            self._invited.clear()

    async def run(self, bit_rate: int) -> None:
        """For one pass."""
        loop, chance = asyncio.get_running_loop(), self._chance
        upload_at_s = loop.time() + chance.expovariate(1 / _UPLOAD_EVERY_S)
        self._invited.clear()
        while True:
            if loop.time() > upload_at_s:
                upload_at_s = loop.time() + chance.expovariate(1 / _UPLOAD_EVERY_S)
                await self._send(_UPLOAD_FRAMES * 275 * 8 / bit_rate)
            await asyncio.sleep(chance.uniform(0, 2))
            if self._invited.is_set():
                request = Packet(self._to, self._call, 0x03, self._request())
                if await self._send(air_bits(request.to_bytes()) / bit_rate):
                    self._deliver(request)
                await asyncio.sleep(_PATIENCE_S)

    def _request(self) -> bytes:
        if not self._files.by_number or self._chance.random() < 0.2:
            return struct.pack("<BBHII", 0xBD, 0x10, 244, 0, 0x7FFFFFFF)
        return struct.pack("<BBIH", 0xBB, 0x10, self._chance.choice(list(self._files.by_number)), 244)

    async def _send(self, duration_s: float) -> bool:
        now_s = asyncio.get_running_loop().time()
        span = now_s, now_s + _KEY_UP_S + duration_s
        self._uplink.occupy(self._call, *span)
        await asyncio.sleep(span[1] - now_s)
        return self._uplink.is_clear(self._call, *span)
