"""FTL0, the upload protocol, from the client's end. Packets are read as a stream and written one to an I frame."""

import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

from gsd.packet.ax25 import Frame, Kind

HEADER_BYTES = 2


class _Type(IntEnum):
    DATA = 0
    DATA_END = 1
    LOGIN_RESP = 2
    UPLOAD_CMD = 3
    UL_GO_RESP = 4
    UL_ERROR_RESP = 5
    UL_ACK_RESP = 6
    UL_NAK_RESP = 7


class Remedy(Enum):
    START_AGAIN = auto()
    """The server no longer has the part that was sent."""
    WAIT = auto()
    """Not the file's fault. Try it in another contact."""
    SEND_AGAIN = auto()
    """From the start, a few times."""


ALREADY_COMPLETE = 12
_BAD_CONTINUE = 2
_ERRORS = {
    1: ("the command was ill-formed", Remedy.SEND_AGAIN),
    _BAD_CONTINUE: ("it cannot continue the upload", Remedy.START_AGAIN),
    3: ("its file system failed", Remedy.WAIT),
    4: ("it has forgotten the part that was sent", Remedy.START_AGAIN),
    6: ("a field of the header is missing", Remedy.SEND_AGAIN),
    7: ("the file has no header", Remedy.SEND_AGAIN),
    9: ("the file is locked", Remedy.WAIT),
    10: ("it does not know the recipient", Remedy.SEND_AGAIN),
    ALREADY_COMPLETE: ("it has a whole file of that number already", Remedy.START_AGAIN),
    13: ("it has no room, or takes no file so large", Remedy.WAIT),
    14: ("the header is bad", Remedy.SEND_AGAIN),
    15: ("the header's checksum is wrong", Remedy.SEND_AGAIN),
    16: ("the body's checksum is wrong", Remedy.SEND_AGAIN),
}


@dataclass(frozen=True)
class LoggedIn:
    needs_number: bool = False
    """It is one of AMSAT's servers, which alone set the version bits, and wants the number in the header."""


@dataclass(frozen=True)
class Go:
    """Store the number, and only then call `proceed`."""

    file_id: int
    offset: int


@dataclass(frozen=True)
class Ending:
    """All the data is handed out. Store that the server may soon have the file, and only then call `end`."""


@dataclass(frozen=True)
class Accepted:
    pass


@dataclass(frozen=True)
class Refused:
    code: int
    in_step: bool
    """Whether it came before any data, so that this connection can take another file."""

    @property
    def reason(self) -> str:
        return f"The satellite refused it: {_ERRORS.get(self.code, ('no reason is known',))[0]} (error {self.code})."

    @property
    def remedy(self) -> Remedy:
        if self.code == ALREADY_COMPLETE and not self.in_step:
            return Remedy.SEND_AGAIN  # At the end of the data, AMSAT's servers mean that its length is wrong.
        return _ERRORS.get(self.code, ("", Remedy.SEND_AGAIN))[1]


Event = LoggedIn | Go | Ending | Accepted | Refused


class _Phase(Enum):
    LOGIN = auto()
    READY = auto()
    ASKING = auto()
    ASKED = auto()
    STORING = auto()
    SENDING = auto()
    DATA_SENT = auto()
    ENDING = auto()
    SENT = auto()


def bbs_is_open(frame: Frame) -> bool | None:
    """None if the frame is not the BBS's status."""
    if frame.kind is not Kind.UI or frame.to not in ("BBSTAT", "BBCOM"):
        return None
    return frame.to == "BBSTAT" and frame.info.lstrip().lower().startswith(b"open")


def _packet(kind: _Type, data: bytes = b"") -> bytes:
    return bytes([len(data) & 0xFF, len(data) >> 8 << 5 | kind]) + data


class Client:
    def __init__(self, frame_bytes: int = 204, drop: Callable[[str], None] = lambda _: None) -> None:
        self.data_bytes = frame_bytes - HEADER_BYTES
        self.events = deque[Event]()
        self._drop = drop
        self._phase = _Phase.LOGIN
        self._unread = b""
        self._file = b""
        self._file_id = self._size_bytes = 0
        self.offset = 0
        """Of the next byte to be handed out."""

    def upload(self, size_bytes: int, file_id: int = 0) -> None:
        """With the number that the server gave the file before, if any."""
        self._size_bytes, self._file_id, self._phase = size_bytes, file_id, _Phase.ASKING

    def proceed(self, file: bytes) -> None:
        """Header and body."""
        if self._phase is _Phase.STORING:
            self._file, self._phase = file, _Phase.SENDING

    def end(self) -> None:
        if self._phase is _Phase.DATA_SENT:
            self._phase = _Phase.ENDING

    def next_packet(self) -> bytes | None:
        if self._phase is _Phase.ASKING:
            self._phase = _Phase.ASKED
            return _packet(_Type.UPLOAD_CMD, struct.pack("<II", self._file_id, self._size_bytes))
        if self._phase is _Phase.ENDING:
            self._phase = _Phase.SENT
            return _packet(_Type.DATA_END)
        if self._phase is not _Phase.SENDING:
            return None
        if data := self._file[self.offset : self.offset + self.data_bytes]:
            self.offset += len(data)
            return _packet(_Type.DATA, data)
        self._phase = _Phase.DATA_SENT
        self.events.append(Ending())
        return None

    def feed(self, data: bytes) -> None:
        self._unread += data
        while len(self._unread) >= 2 and len(self._unread) >= (
            end := 2 + self._unread[0] + (self._unread[1] >> 5 << 8)
        ):
            kind, content, self._unread = self._unread[1] & 0x1F, self._unread[2:end], self._unread[end:]
            if event := self._react(kind, content):
                self.events.append(event)
            else:
                self._drop("upload answers that were out of place")

    def _react(self, kind: int, content: bytes) -> Event | None:
        phase = self._phase
        if kind == _Type.LOGIN_RESP and phase is _Phase.LOGIN:
            # A server may pad the login without counting the padding.
            self._phase, self._unread = _Phase.READY, self._unread.lstrip(b"\0")
            return LoggedIn(needs_number=len(content) > 4 and bool(content[4] & 0x03))
        if kind == _Type.UL_GO_RESP and phase is _Phase.ASKED and len(content) >= 8:
            file_id, self.offset = struct.unpack_from("<II", content)
            if not file_id or self.offset > (self._size_bytes if file_id == self._file_id else 0):
                self._phase = _Phase.READY
                return Refused(_BAD_CONTINUE, in_step=False)
            self._phase = _Phase.STORING
            return Go(file_id, self.offset)
        if kind == _Type.UL_ACK_RESP and phase is _Phase.SENT:
            self._phase = _Phase.READY
            return Accepted()
        if kind in (_Type.UL_ERROR_RESP, _Type.UL_NAK_RESP) and phase not in (
            _Phase.LOGIN,
            _Phase.READY,
            _Phase.ASKING,
        ):
            self._phase, code = _Phase.READY, content[0] if content else 0
            # After a NAK our data may still be on its way, and servers differ in what they make of it.
            return Refused(code, in_step=phase is _Phase.ASKED)
        return None
