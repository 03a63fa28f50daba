"""The files on a simulated PACSAT."""

import struct
from dataclasses import dataclass
from itertools import count


def header_items(data: bytes) -> tuple[dict[int, slice], int] | None:
    """Where each item's value lies, and where the header ends."""
    items: dict[int, slice] = {}
    at = 2
    while data.startswith(b"\xaa\x55") and at + 3 <= len(data):
        item, length = struct.unpack_from("<HB", data, at)
        items.setdefault(item, slice(at + 3, at := at + 3 + length))
        if item == 0:
            return items, at
    return None


def header_sum(header: bytes, own: slice) -> bytes:
    return struct.pack("<H", (sum(header) - sum(header[own])) % 65536)


@dataclass
class File:
    number: int
    uploaded_s: int
    header: bytes
    body: bytes

    def item(self, item: int) -> bytes:
        found = header_items(self.header)
        return self.header[found[0][item]] if found and item in found[0] else b""

    @property
    def name(self) -> str:
        return self.item(0x26).decode(errors="replace")


class Files:
    def __init__(self) -> None:
        self.by_number: dict[int, File] = {}
        self.clock_behind_s = 0.0
        self.count_again()

    def count_again(self) -> None:
        """Numbers from the first on, as after a reload."""
        self._last_number = 0x100

    def in_order(self) -> list[File]:
        """By upload time."""
        return sorted(self.by_number.values(), key=lambda file: file.uploaded_s)

    def new_number(self) -> int:
        self._last_number += 1
        while self._last_number in self.by_number:
            self._last_number += 1
        return self._last_number

    def add(
        self,
        name: str,
        body: bytes,
        utc_s: float,
        *,
        to: str = "ALL",
        source: str = "Q0SAT",
        title: str = "",
        file_type: int = 0,
        compression: int = 0,
    ) -> File:
        made = struct.pack("<I", int(utc_s))
        items = [
            *[
                (1, bytes(4)),
                (2, b" " * 8),
                (3, b" " * 3),
                (4, bytes(4)),
                (5, made),
                (6, made),
                (7, b"\0"),
                (8, bytes([file_type])),
            ],
            *[
                (9, struct.pack("<H", sum(body) % 65536)),
                (10, bytes(2)),
                (11, bytes(2)),
                (0x10, source.encode()),
                (0x12, bytes(4)),
            ],
            *[
                (0x14, to.encode()),
                (0x19, bytes([compression])),
                (0x22, title.encode()),
                (0x26, name.encode()),
                (0, b""),
            ],
        ]
        header = b"\xaa\x55" + b"".join(struct.pack("<HB", item, len(value)) + value for item, value in items)
        return self.publish(self.new_number(), header, body, utc_s)

    def publish(self, number: int, header: bytes, body: bytes, utc_s: float) -> File:
        """Fill in what the server owns, and list the file. No two have one upload time."""
        taken_s = {file.uploaded_s for file in self.by_number.values()}
        uploaded_s = next(at_s for at_s in count(max(int(utc_s - self.clock_behind_s), 1)) if at_s not in taken_s)
        found = header_items(header)
        assert found is not None
        filled, places = bytearray(header), found[0]
        own = {1: number, 4: len(header) + len(body), 11: len(header), 0x12: uploaded_s}
        for item, value in own.items():
            filled[places[item]] = value.to_bytes(len(header[places[item]]), "little")
        filled[places[2]] = b"%08x" % number
        filled[places[10]] = header_sum(bytes(filled), places[10])
        self.by_number[number] = file = File(number, uploaded_s, bytes(filled), body)
        return file
