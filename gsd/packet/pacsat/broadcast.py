"""The information fields of the PACSAT broadcast protocol: what the satellite sends, and our requests."""

import re
import struct
from binascii import crc_hqx
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from gsd.packet.ax25 import Frame, Kind
from gsd.packet.pacsat.header import MAX_FILE_BYTES
from gsd.packet.spans import Span

BROADCAST_TO = "QST-1"
FILE_PID = 0xBB
DIRECTORY_PID = 0xBD
BLOCK_BYTES = 244
SAFE_FRAME_BYTES = 207
"""A longer request overruns a buffer in AMSAT's flight software. It holds 40 holes of a file, or 25 spans."""
END_OF_TIME_S = 0x7FFFFFFF

_HAS_LENGTH = 0x01
_NEWEST = 0x40
_START = 0x10
_HOLE_LIST = 0x12
# The most whole blocks that a hole's two bytes of length can hold.
_LONGEST_HOLE_BYTES = 0xFFFF // BLOCK_BYTES * BLOCK_BYTES
_ANSWER = re.compile(rb"(?:OK|NO +-?(\d{1,3})) +([A-Za-z0-9-]+)")


class Refusal(IntEnum):
    TRY_LATER = 1
    NO_SUCH_FILE = 2
    NOT_FOR_DOWNLOAD = 3
    NO_SUCH_COMMAND = 4
    BAD_REQUEST = 5


@dataclass(frozen=True, slots=True)
class FileBlock:
    file_id: int
    offset: int
    data: bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.data)


@dataclass(frozen=True, slots=True)
class DirectoryBlock:
    """Part of a file's header. No other file was uploaded from `old_s` to `new_s`, both included."""

    file_id: int
    offset: int
    old_s: int
    new_s: int
    data: bytes
    newest: bool


@dataclass(frozen=True, slots=True)
class QueueStatus:
    open: bool
    serves: bool
    """Open, or merely full."""
    calls: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Answer:
    call: str
    refusal: int | None


def has_good_crc(info: bytes) -> bool:
    return len(info) > 2 and crc_hqx(info, 0) == 0


def parse_file_block(info: bytes) -> FileBlock | None:
    """The CRC is the caller's to check. Every satellite counts the offset in bytes, though AMSAT's servers leave out
    the flag that says so, as FalconSAT-3 does the one for the last byte."""
    if len(info) < (13 if info[:1] and info[0] & _HAS_LENGTH else 11):
        return None
    file_id, offset = int.from_bytes(info[1:5], "little"), int.from_bytes(info[6:9], "little")
    block = FileBlock(file_id, offset, info[11 if info[0] & _HAS_LENGTH else 9 : -2])
    return block if block.end <= MAX_FILE_BYTES else None


def parse_directory_block(info: bytes) -> DirectoryBlock | None:
    if len(info) < 19:
        return None
    flags, file_id, offset, old_s, new_s = struct.unpack_from("<BIIII", info)
    return DirectoryBlock(file_id, offset, old_s, new_s, info[17:-2], bool(flags & _NEWEST))


def parse_queue_status(frame: Frame) -> QueueStatus | None:
    if frame.kind is not Kind.UI or frame.to not in ("PBLIST", "PBFULL", "PBSHUT", "PBCOM"):
        return None
    calls = listed_calls(re.sub(rb"[\\/]D\b", b"", frame.info))
    return QueueStatus(frame.to == "PBLIST", frame.to in ("PBLIST", "PBFULL"), calls)


def listed_calls(text: bytes) -> tuple[str, ...]:
    """The call signs in a status line. Unlike the words around them, they have a digit."""
    words = re.findall(r"[A-Z0-9-]+", text.decode("latin-1").upper())
    return tuple(word.removesuffix("-0") for word in words if len(word) > 2 and re.search(r"\d", word))


def parse_answer(frame: Frame) -> Answer | None:
    match = _ANSWER.match(frame.info) if frame.kind is Kind.UI else None
    if match is None:
        return None
    return Answer(match[2].decode().upper().removesuffix("-0"), int(match[1]) if match[1] else None)


def fit_holes(holes: Iterable[Span], budget_bytes: int) -> list[Span]:
    """The holes, in lengths that a request can name, up to about `budget_bytes`."""
    pieces = (
        (start, min(start + _LONGEST_HOLE_BYTES, end))
        for first, end in holes
        for start in range(first, end, _LONGEST_HOLE_BYTES)
    )
    chosen = []
    blocks_left = max(budget_bytes // BLOCK_BYTES, 1)
    for start, end in pieces:
        chosen.append((start, min(end, start + blocks_left * BLOCK_BYTES)))
        blocks_left -= -((start - end) // BLOCK_BYTES)
        if blocks_left <= 0:
            break
    return chosen


def file_holes_in(frame_bytes: int) -> int:
    return max((frame_bytes - 7) // 5, 0)


def directory_holes_in(frame_bytes: int) -> int:
    return max((frame_bytes - 3) // 8, 1)


def file_request(file_id: int, holes: Sequence[Span] = (), block_bytes: int = BLOCK_BYTES) -> bytes:
    """For holes from `fit_holes`, or with none for the whole file."""
    head = struct.pack("<BIH", _HOLE_LIST if holes else _START, file_id, block_bytes)
    return head + b"".join(start.to_bytes(3, "little") + struct.pack("<H", end - start) for start, end in holes)


def directory_request(holes: Sequence[Span]) -> bytes:
    """Each span is widened by a second, so that the neighbours of a gap with no file in it come and close it."""
    spans = (struct.pack("<II", max(start - 1, 0), min(end, END_OF_TIME_S)) for start, end in holes)
    return struct.pack("<BH", _START, BLOCK_BYTES) + b"".join(spans)
