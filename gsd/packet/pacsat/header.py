"""The PACSAT file header: written strictly, read loosely."""

import contextlib
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

MAGIC = b"\xaa\x55"
MAX_FILE_BYTES = 2**24
# The body offset has two bytes.
MAX_HEADER_BYTES = 0xFFFF
ZIP = 2


class FileType(IntEnum):
    TEXT = 0
    ELEMENTS = 8
    JPEG = 16
    DESCRIBED = 255


class _Item(IntEnum):
    END = 0x00
    NUMBER = 0x01
    NAME = 0x02
    EXTENSION = 0x03
    SIZE = 0x04
    CREATED = 0x05
    MODIFIED = 0x06
    UPSET = 0x07
    TYPE = 0x08
    BODY_CHECKSUM = 0x09
    HEADER_CHECKSUM = 0x0A
    BODY_OFFSET = 0x0B
    SOURCE = 0x10
    UPLOADER = 0x11
    UPLOADED = 0x12
    DOWNLOADS = 0x13
    DESTINATION = 0x14
    DOWNLOADER = 0x15
    DOWNLOADED = 0x16
    EXPIRY = 0x17
    PRIORITY = 0x18
    COMPRESSION = 0x19
    TITLE = 0x22
    KEYWORDS = 0x23
    DESCRIPTION = 0x24
    USER_NAME = 0x26


class BadHeaderError(ValueError):
    """These bytes do not begin with a file header."""


class ShortHeaderError(BadHeaderError):
    """The header goes on beyond these bytes."""


@dataclass(frozen=True, slots=True)
class FileHeader:
    """Its texts come from strangers, and are exactly as sent."""

    raw: bytes
    """The whole header, items that we do not know included."""
    checksum_ok: bool
    name: str
    size_bytes: int
    """Header and body."""
    body_offset: int
    body_checksum: int
    file_type: int
    compression: int
    created_s: int
    uploaded_s: int
    """By the satellite's clock; 0 if it does not say."""
    source: str
    destinations: tuple[str, ...]
    title: str
    keywords: str

    @property
    def recipients(self) -> list[str]:
        """One destination item may hold several, as in `Q0AAA, Q0BBB@HOME`."""
        return re.findall(r"[^\s,;@]+", " ".join(self.destinations))

    def same_file(self, other: "FileHeader") -> bool:
        """Download counts and times change in a header while the file stays the same."""
        return all(getattr(self, key) == getattr(other, key) for key in ("size_bytes", "body_checksum", "created_s"))


def checksum(data: bytes) -> int:
    return sum(data) & 0xFFFF


def parse_header(data: bytes) -> FileHeader:
    """The header at the start of `data`."""
    items: dict[int, bytes] = {}
    destinations = []
    end = 0
    for item, value, end in _items(data):  # noqa: B007
        items.setdefault(item, value)
        if item == _Item.DESTINATION and (destination := _text(value)):
            destinations.append(destination)
    if not {_Item.SIZE, _Item.BODY_CHECKSUM, _Item.BODY_OFFSET} <= items.keys():
        raise BadHeaderError("a mandatory item is missing")

    def number(item: _Item, width: int) -> int:
        return int.from_bytes(items.get(item, b"")[:width], "little")

    def text(item: _Item) -> str:
        return _text(items.get(item, b""))

    if not end <= number(_Item.BODY_OFFSET, 2) <= number(_Item.SIZE, 4) <= MAX_FILE_BYTES:
        raise BadHeaderError("its sizes are impossible")
    own_sum = sum(items.get(_Item.HEADER_CHECKSUM, b""))
    return FileHeader(
        raw=data[:end],
        checksum_ok=(sum(data[:end]) - own_sum) & 0xFFFF == number(_Item.HEADER_CHECKSUM, 2),
        name=text(_Item.USER_NAME) or ".".join(filter(None, (text(_Item.NAME), text(_Item.EXTENSION)))),
        size_bytes=number(_Item.SIZE, 4),
        body_offset=number(_Item.BODY_OFFSET, 2),
        body_checksum=number(_Item.BODY_CHECKSUM, 2),
        file_type=number(_Item.TYPE, 1),
        compression=number(_Item.COMPRESSION, 1),
        created_s=number(_Item.CREATED, 4),
        uploaded_s=number(_Item.UPLOADED, 4),
        source=text(_Item.SOURCE),
        destinations=tuple(destinations),
        title=text(_Item.TITLE),
        keywords=text(_Item.KEYWORDS),
    )


def build_header(
    body: bytes,
    *,
    source: str,
    to: str,
    name: str,
    created_s: float,
    title: str = "",
    file_type: int = FileType.TEXT,
    description: str = "",
    compression: int = 0,
    priority: int = 0,
) -> bytes:
    """The header with which to upload `body`. The server fills in its own name and the upload time."""
    created = struct.pack("<I", min(max(int(created_s), 0), 0xFFFFFFFF))
    items = {
        _Item.NUMBER: bytes(4),
        _Item.NAME: b" " * 8,
        _Item.EXTENSION: b" " * 3,
        _Item.SIZE: bytes(4),
        _Item.CREATED: created,
        _Item.MODIFIED: created,
        _Item.UPSET: bytes(1),
        _Item.TYPE: bytes([file_type]),
        _Item.BODY_CHECKSUM: struct.pack("<H", checksum(body)),
        _Item.HEADER_CHECKSUM: bytes(2),
        _Item.BODY_OFFSET: bytes(2),
        _Item.SOURCE: _field(source),
        _Item.UPLOADER: b" " * 6,
        _Item.UPLOADED: bytes(4),
        _Item.DOWNLOADS: bytes(1),
        _Item.DESTINATION: _field(to),
        _Item.DOWNLOADER: b" " * 6,
        _Item.DOWNLOADED: bytes(4),
        _Item.EXPIRY: bytes(4),
        _Item.PRIORITY: bytes([priority]),
        _Item.COMPRESSION: bytes([compression]),
    }
    options = {_Item.TITLE: title, _Item.DESCRIPTION: description, _Item.USER_NAME: name}
    items |= {item: _field(text) for item, text in options.items() if text}
    header_bytes = len(_join(items))
    items[_Item.SIZE] = struct.pack("<I", header_bytes + len(body))
    items[_Item.BODY_OFFSET] = struct.pack("<H", header_bytes)
    items[_Item.HEADER_CHECKSUM] = struct.pack("<H", checksum(_join(items)))
    return _join(items)


def numbered(file: bytes, file_id: int) -> bytes:
    """The file with its number in the header, by which AMSAT's servers file it. Without it pi_pacsat crashes."""
    ends = {item: end for item, _, end in _items(file)}
    header = bytearray(file[: ends[_Item.END]])
    struct.pack_into("<I", header, ends[_Item.NUMBER] - 4, file_id)
    struct.pack_into("<H", header, ends[_Item.HEADER_CHECKSUM] - 2, 0)
    struct.pack_into("<H", header, ends[_Item.HEADER_CHECKSUM] - 2, checksum(bytes(header)))
    return bytes(header) + file[len(header) :]


def fingerprint(start: bytes) -> tuple[int, bytes, bytes] | None:
    """What tells a file from others and no server changes, from its first 70 bytes. None if they do not hold it."""
    items: dict[int, bytes] = {}
    with contextlib.suppress(BadHeaderError):
        for item, value, _ in _items(start):
            items.setdefault(item, value)
    if not {_Item.SIZE, _Item.BODY_OFFSET, _Item.BODY_CHECKSUM, _Item.CREATED} <= items.keys():
        return None
    body_bytes = int.from_bytes(items[_Item.SIZE], "little") - int.from_bytes(items[_Item.BODY_OFFSET], "little")
    return body_bytes, items[_Item.BODY_CHECKSUM], items[_Item.CREATED]


def _items(data: bytes) -> Iterator[tuple[int, bytes, int]]:
    """Each item's id, its value and where it ends, up to and including the end mark."""
    if not MAGIC.startswith(data[:2]):
        raise BadHeaderError("it does not start with AA 55")
    end = len(MAGIC)
    while end + 3 <= MAX_HEADER_BYTES:
        start = end + 3
        if start > len(data) or (end := start + data[start - 1]) > len(data):
            raise ShortHeaderError("it is cut short")
        item = data[start - 3] | data[start - 2] << 8
        yield item, data[start:end], end
        if item == _Item.END:
            return
    raise BadHeaderError("it has no end")


def _join(items: dict[_Item, bytes]) -> bytes:
    return MAGIC + b"".join(struct.pack("<HB", item, len(value)) + value for item, value in items.items()) + bytes(3)


def _field(text: str) -> bytes:
    return text.encode(errors="replace")[:255].decode(errors="ignore").encode()


def _text(value: bytes) -> str:
    # pi_pacsat sends whatever lay in its memory after the end of a name.
    value = value.partition(b"\0")[0].strip(b" ")
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", errors="replace")
