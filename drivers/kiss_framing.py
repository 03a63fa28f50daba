"""KISS frames to bytes and back. No I/O."""

from enum import IntEnum
from typing import NamedTuple

from drivers.drops import Drops

FEND = b"\xc0"
_FESC = b"\xdb"
_ESCAPED_FEND = b"\xdb\xdc"
_ESCAPED_FESC = b"\xdb\xdd"

# Dire Wolf's longest frame is a little over 2 kB; this holds one even if every byte is escaped.
MAX_ENCODED_BYTES = 4400


class Command(IntEnum):
    DATA = 0
    TXDELAY = 1
    PERSISTENCE = 2
    SLOT_TIME = 3
    TXTAIL = 4
    FULL_DUPLEX = 5
    HARDWARE = 6
    TIMESTAMP = 9
    """In capture files only: Unix milliseconds, 8 bytes, big-endian."""
    ACKMODE = 12
    """Data after a tag of two bytes, which the TNC sends back once the frame has left."""


class KissFrame(NamedTuple):
    port: int
    command: int
    data: bytes


def encode(data: bytes, port: int = 0, command: int = Command.DATA) -> bytes:
    body = bytes([port << 4 | command]) + data
    return FEND + body.replace(_FESC, _ESCAPED_FESC).replace(FEND, _ESCAPED_FEND) + FEND


class Decoder:
    """Takes a stream in pieces of any size. What precedes the first FEND, and any overlong frame, is dropped."""

    def __init__(self, drops: Drops | None = None) -> None:
        self._drops = drops or Drops()
        self._open = b""
        self._in_frame = False

    @property
    def unframed(self) -> bytes:
        """The bytes since the last FEND, unless they are the beginning of a data frame."""
        return b"" if self._in_frame and self._open[:1] and self._open[0] & 0x0F == Command.DATA else self._open

    def drop_unframed(self) -> None:
        if self.unframed:
            self.drop_rest()

    def drop_rest(self) -> None:
        self._drop(self._open)
        self._open, self._in_frame = b"", False

    def feed(self, data: bytes) -> list[KissFrame]:
        """The frames that these bytes complete."""
        *closed, self._open = (self._open + data).split(FEND)
        frames = []
        for piece in closed:
            if self._in_frame and 0 < len(piece) <= MAX_ENCODED_BYTES:
                body = piece.replace(_ESCAPED_FEND, FEND).replace(_ESCAPED_FESC, _FESC)
                frames.append(KissFrame(body[0] >> 4, body[0] & 0x0F, body[1:]))
            else:
                self._drop(piece)
            self._in_frame = True
        if len(self._open) > MAX_ENCODED_BYTES:
            self.drop_rest()
        return frames

    def _drop(self, piece: bytes) -> None:
        if self._in_frame and piece:
            self._drops.note("KISS frames that were too long or cut off")
        else:
            self._drops.note("bytes outside KISS frames", len(piece))
