"""A PACSAT's broadcast queue: ten stations, one request each, served in turn for ten minutes at most."""

import binascii
import struct
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sim.files import File, Files
from sim.hdlc import Packet
from sim.variants import Variant

_QUEUE = 10
_SERVED_FOR_S = 600


@dataclass
class _Turn:
    call: str
    frames: Iterator[bytes]
    until_s: float
    is_directory: bool


class Broadcaster:
    def __init__(self, call: str, files: Files, variant: Variant, violate: Callable[[str], None]) -> None:
        self._variant = variant
        self._violate = violate
        self.call = call
        self._files = files
        self._turns = deque[_Turn]()
        self._answers = deque[Packet](maxlen=20)
        self.open = True
        self.block_bytes = variant.block_bytes
        self.refusals = deque[int]()
        """Codes with which to answer the next requests."""
        self.file_bytes_sent = 0
        self.requests = 0
        self.rude_requests = 0
        """Made while the queue was shut, or the station was on it."""

    def status(self) -> Packet:
        mark, text = ("/D", "PB {}\0") if self._variant.is_amsat else ("\\D", "PB: {}.\r")
        names = " ".join(turn.call + mark * turn.is_directory for turn in self._turns)
        to = "PBSHUT" if not self.open else "PBFULL" if len(self._turns) >= _QUEUE else "PBLIST"
        return Packet(to, self.call, 0x03, b"\xf0" + text.format(names or "Empty").encode())

    def clear(self) -> None:
        self._turns.clear()
        self._answers.clear()

    def hear(self, packet: Packet, now_s: float) -> None:
        if packet.control == 0x03 and packet.body[:1] in (b"\xbb", b"\xbd"):
            self.requests += 1
            if len(packet.body) - 1 > self._variant.max_info_bytes:
                self._violate("a request overran the satellite's buffer")
                return
            code = self._request(packet.source, packet.body[0] == 0xBD, packet.body[1:], now_s)
            if self._variant.is_amsat and code == 1 and packet.body[:2] == b"\xbb\x12":
                return
            text = f"NO -{code} {packet.source}\r" if code else f"OK {packet.source}\r"
            self._answers.append(Packet(packet.source, self.call, 0x03, b"\xbb" + text.encode()))

    def next_packet(self, now_s: float) -> Packet | None:
        if self._answers:
            return self._answers.popleft()
        if not self._turns:
            return None
        turn = self._turns.popleft()
        info = next(turn.frames, None) if now_s < turn.until_s else None
        if info is None:
            return self.next_packet(now_s) if self._variant.is_amsat else self.status()
        self._turns.append(turn)
        crc = binascii.crc_hqx(info, 0).to_bytes(2, "big")
        return Packet("QST-1", self.call, 0x03, (b"\xbd" if turn.is_directory else b"\xbb") + info + crc)

    def _request(self, call: str, is_directory: bool, info: bytes, now_s: float) -> int:
        if rude := not self.open or any(turn.call == call for turn in self._turns):
            self.rude_requests += 1
        if rude or len(self._turns) >= _QUEUE:
            return 1
        if self.refusals:
            return self.refusals.popleft()
        if is_directory:
            if len(info) % 8 != 3 or not 1 <= len(info) // 8 <= 27:
                return 5
            frames = self._directory(list(struct.iter_unpack("<II", info[3:])))
        else:
            if len(info) < 7 or len(info) % 5 != 2 or len(info) > 7 + 44 * 5 or info[0] not in (0x10, 0x12):
                return 5
            if (file := self._files.by_number.get(int.from_bytes(info[1:5], "little"))) is None:
                return 2
            holes = [(low + (high << 16), length) for low, high, length in struct.iter_unpack("<HBH", info[7:])]
            # The protocol makes the requested size a limit. AMSAT's servers do not read it.
            asked_bytes = 0 if self._variant.is_amsat else int.from_bytes(info[5:7], "little")
            block_bytes = min(asked_bytes or self.block_bytes, self.block_bytes)
            frames = self._blocks(file, holes if info[0] == 0x12 else [(0, 2**24)], block_bytes)
        self._turns.append(_Turn(call, frames, now_s + _SERVED_FOR_S, is_directory))
        return 0

    def _blocks(self, file: File, holes: list[tuple[int, int]], block_bytes: int) -> Iterator[bytes]:
        whole = file.header + file.body
        for start, length in holes:
            end = min(start + length, len(whole))
            for offset in range(start, end, block_bytes):
                if self._variant.is_amsat:
                    data = whole[offset : offset + block_bytes]
                    flags = 0x20 * (offset + len(data) == len(whole))
                else:
                    data, flags = whole[offset : min(offset + block_bytes, end)], 0x02
                self.file_bytes_sent += len(data)
                yield struct.pack("<BI", flags, file.number) + file.item(8) + offset.to_bytes(3, "little") + data

    def _directory(self, spans: list[tuple[int, int]]) -> Iterator[bytes]:
        files = self._files.in_order()
        times_s = [file.uploaded_s for file in files]
        for start, end in spans:
            within = range(bisect_left(times_s, start), bisect_right(times_s, end))
            neighbour = [min(within.start, len(files) - 1)] * (self._variant.is_amsat and bool(files))
            for index in within or neighbour:
                file, newest = files[index], index == len(files) - 1
                old_s = files[index - 1].uploaded_s + 1 if index else 0
                new_s = file.uploaded_s if newest else files[index + 1].uploaded_s - 1
                for offset in range(0, len(file.header), 182):
                    if self._variant.is_amsat:
                        flags = 0x20 * (len(file.header) < 182)
                    else:
                        flags = 0x40 * newest + 0x20 * (offset + 182 >= len(file.header))
                    yield (
                        struct.pack("<BIIII", flags, file.number, offset, old_s, new_s)
                        + file.header[offset : offset + 182]
                    )
