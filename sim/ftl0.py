"""A strict FTL0 server. Like today's real one, it takes each I frame as one whole packet."""

import struct
from collections import deque
from collections.abc import Callable

from sim.files import File, Files, header_items, header_sum
from sim.variants import FALCONSAT_3, Variant

_REQUIRED = (*range(0x01, 0x0C), *range(0x10, 0x19))


def _packet(kind: int, data: bytes = b"") -> bytes:
    return bytes([len(data), kind]) + data


class Ftl0Server:
    """One station at a time. Parts of files outlast the connection."""

    def __init__(
        self,
        files: Files,
        utc_s: Callable[[], float],
        variant: Variant = FALCONSAT_3,
        violate: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._variant = variant
        self._violate = violate
        self._files = files
        self._utc_s = utc_s
        self.parts: dict[int, tuple[int, bytearray]] = {}
        self._current: int | None = None
        self.uploads: list[File] = []
        self.data_bytes = 0
        self.errors = deque[int]()
        """Codes with which to answer the next commands."""
        self.naks = deque[tuple[int, int]]()
        """For the next uploads: after how many bytes to refuse them, and with which code."""

    def login(self) -> bytes:
        self._current = None
        now_s = max(int(self._utc_s() - self._files.clock_behind_s), 0)
        return _packet(2, struct.pack("<IB3x", now_s, 0x07) if self._variant.is_amsat else struct.pack("<IB", now_s, 4))

    def take(self, packet: bytes) -> bytes | None:
        if len(packet) < 2 or packet[0] + 256 * (packet[1] // 32) != len(packet) - 2:
            return _packet(5, b"\x01")
        kind, data = packet[1] % 32, packet[2:]
        if kind == 3:
            return self._command(*struct.unpack("<II", data)) if len(data) == 8 else _packet(5, b"\x01")
        if self._current not in self.parts or self._current is None or kind not in (0, 1):
            return None
        number = self._current
        length, held = self.parts[number]
        held += data
        self.data_bytes += len(data)
        if self.naks and (kind == 1 or len(held) >= self.naks[0][0]):
            code = self.naks.popleft()[1]
        elif kind == 0:
            return None
        else:
            code = self._finish(number, length, bytes(held))
        del self.parts[number]
        self._current = None
        return _packet(7, bytes([code])) if code else _packet(6)

    def _command(self, number: int, length: int) -> bytes:
        if self.errors:
            return _packet(5, bytes([self.errors.popleft()]))
        if length > self._variant.max_file_bytes:
            return _packet(5, b"\x0d")
        if number == 0:
            number = self._files.new_number()
            self.parts[number] = length, bytearray()
        elif number not in self.parts:
            return _packet(5, bytes([self._variant.complete_code if number in self._files.by_number else 4]))
        elif self.parts[number][0] != length:
            return _packet(5, b"\x02")
        self._current = number
        return _packet(4, struct.pack("<II", number, len(self.parts[number][1])))

    def _finish(self, number: int, length: int, data: bytes) -> int:
        if (found := header_items(data)) is None:
            return 7
        places, end = found
        if [item for item in places if item in _REQUIRED] != list(_REQUIRED):
            return 6
        sizes = [int.from_bytes(data[places[item]], "little") for item in (4, 11)]
        if sizes != [len(data), end] or length != len(data):
            return 14
        if header_sum(data[:end], places[10]) != data[places[10]]:
            return 15
        if struct.pack("<H", sum(data[end:]) % 65536) != data[places[9]]:
            return 16
        if self._variant.is_amsat and int.from_bytes(data[places[1]], "little") != number:
            self._violate("an upload with the wrong number in its header crashed the server")
            return 13
        self.uploads.append(self._files.publish(number, data[:end], data[end:], self._utc_s()))
        return 0
