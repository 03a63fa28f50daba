"""AX.25 2.0 frames as a KISS TNC passes them: no flags and no FCS."""

import contextlib
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

NO_LAYER_3 = 0xF0

_ADDRESS_BYTES = 7
_MAX_ADDRESSES = 10
_POLL = 0x10
_CALL = re.compile(r"([A-Z0-9]{1,6})(?:-(1[0-5]|[0-9]))?")
_AS_TEXT = bytes(byte if 0x20 <= byte < 0x7F else ord(".") for byte in range(256))


class Kind(IntEnum):
    """The control field, without sequence numbers or the P/F bit."""

    I = 0x00  # noqa: E741
    RR = 0x01
    RNR = 0x05
    REJ = 0x09
    SREJ = 0x0D
    UI = 0x03
    DM = 0x0F
    SABM = 0x2F
    DISC = 0x43
    UA = 0x63
    SABME = 0x6F
    FRMR = 0x87
    XID = 0xAF
    TEST = 0xE3


SUPERVISORY = frozenset({Kind.RR, Kind.RNR, Kind.REJ, Kind.SREJ})
_KINDS = {kind.value: kind for kind in Kind}


@dataclass(frozen=True, slots=True)
class Frame:
    source: str
    to: str
    kind: Kind
    command: bool = True
    poll: bool = False
    """P in a command, F in a response."""
    nr: int = 0
    ns: int = 0
    pid: int | None = None
    info: bytes = b""
    via: tuple[str, ...] = ()
    """A digipeater that has repeated the frame ends in `*`."""

    def encode(self) -> bytes:
        calls = [(self.to, self.command), (self.source, not self.command)]
        calls += [(call.removesuffix("*"), call.endswith("*")) for call in self.via]
        head = bytearray(b"".join(_encode_address(call, high) for call, high in calls))
        head[-1] |= 1
        head.append(self.kind | self.nr << 5 | self.ns << 1 | (_POLL if self.poll else 0))
        if self.pid is not None:
            head.append(self.pid)
        return bytes(head) + self.info


def ui_frame(source: str, to: str, info: bytes, via: tuple[str, ...] = (), pid: int = NO_LAYER_3) -> bytes:
    return Frame(source, to, Kind.UI, pid=pid, info=info, via=tuple(via)).encode()


@lru_cache(maxsize=4)
def decode(data: bytes) -> Frame | None:
    """None for anything that is not AX.25. Several listeners ask about each frame."""
    calls: list[str] = []
    end = 0
    while not calls or not data[end - 1] & 1:
        end += _ADDRESS_BYTES
        if end >= len(data) or len(calls) == _MAX_ADDRESSES:
            return None
        if (call := _decode_address(data[end - _ADDRESS_BYTES : end])) is None:
            return None
        calls.append(call + "*" if len(calls) >= 2 and data[end - 1] & 0x80 else call)
    control = data[end]
    numbered = control & 3 != 3
    kind = Kind.I if not control & 1 else _KINDS.get(control & (0x0F if numbered else ~_POLL))
    has_pid = kind in (Kind.I, Kind.UI)
    if len(calls) < 2 or kind is None or (has_pid and end + 1 == len(data)):
        return None
    return Frame(
        source=calls[1],
        to=calls[0],
        kind=kind,
        command=data[6] & 0x80 > data[13] & 0x80,
        poll=bool(control & _POLL),
        nr=control >> 5 if numbered else 0,
        ns=control >> 1 & 7 if kind is Kind.I else 0,
        pid=data[end + 1] if has_pid else None,
        info=data[end + 1 + has_pid :],
        via=tuple(calls[2:]),
    )


def describe(data: bytes) -> str:
    """One printable line for a monitor, such as `PFS3-11>PBLIST UI: PB: Empty.`"""
    frame = decode(data)
    if frame is None:
        return f"not AX.25, {len(data)} bytes"
    words = [f"{frame.source}>{','.join((frame.to, *frame.via))}", frame.kind.name]
    if frame.kind is Kind.I:
        words.append(f"s{frame.ns}")
    if frame.kind is Kind.I or frame.kind in SUPERVISORY:
        words.append(f"r{frame.nr}")
    if frame.poll:
        words.append("P" if frame.command else "F")
    if frame.pid not in (None, NO_LAYER_3):
        words.append(f"pid {frame.pid:02X}")
    head = " ".join(words)
    info = frame.info.rstrip(b"\r\n\0 ")
    with contextlib.suppress(UnicodeDecodeError):
        # APRS text may be UTF-8.
        if info and (whole := info.decode()).isprintable():
            return f"{head}: {whole}"
    text = info.translate(_AS_TEXT)
    if not frame.info:
        return head
    is_binary = not info or (text.count(b".") - info.count(b".")) * 8 > len(info)
    return f"{head}: {len(frame.info)} bytes" if is_binary else f"{head}: {text.decode()}"


@lru_cache(maxsize=64)
def _encode_address(call: str, high_bit: bool) -> bytes:
    match = _CALL.fullmatch(call.upper())
    if match is None:
        raise ValueError(f"{call!r} is not an AX.25 address")
    return bytes(ord(letter) << 1 for letter in match[1].ljust(6)) + bytes(
        [high_bit << 7 | 0x60 | int(match[2] or 0) << 1]
    )


@lru_cache(maxsize=256)
def _decode_address(field: bytes) -> str | None:
    if any(byte & 1 or not 0x40 <= byte < 0xFE for byte in field[:6]):
        return None
    call = bytes(byte >> 1 for byte in field[:6]).decode().rstrip()
    ssid = field[6] >> 1 & 15
    return f"{call}-{ssid}" if ssid else call
