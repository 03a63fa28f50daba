"""A satellite's directory: entries put together from broadcasts, and the stretches of time not yet accounted for.

Every time here is by the satellite's clock, and is never compared with ours.
"""

from dataclasses import dataclass

from gsd.packet.broadcast import END_OF_TIME_S, DirectoryBlock
from gsd.packet.header import MAX_HEADER_BYTES, BadHeaderError, FileHeader, ShortHeaderError, parse_header
from gsd.packet.spans import Span, Spans

_MAX_UNFINISHED = 16
_MAX_SPANS = 4096


@dataclass(frozen=True, slots=True)
class Listing:
    """A file on the satellite. No other was uploaded from `old_s` to `new_s`."""

    file_id: int
    header: FileHeader
    old_s: int
    new_s: int
    newest: bool


class Directory:
    def __init__(self, covered: Spans, *, ignore_checksum: bool = False) -> None:
        self.covered = covered
        self._ignore_checksum = ignore_checksum
        self._unfinished: dict[int, tuple[bytearray, Spans]] = {}

    def add(self, block: DirectoryBlock) -> Listing | None:
        """The entry that this block completes."""
        header = self._assemble(block)
        if header is None or not (header.checksum_ok or self._ignore_checksum):
            return None
        new_s = min(block.new_s, END_OF_TIME_S - 1)
        if block.newest or block.new_s >= END_OF_TIME_S:
            # Nobody can vouch for the future. What we knew of later times is stale: the clock up there went back.
            new_s = min(new_s, max(header.uploaded_s, block.old_s))
            self.covered.remove(new_s + 1, END_OF_TIME_S)
        if len(self.covered) >= _MAX_SPANS:
            self.forget()
        self.covered.add(block.old_s, new_s + 1)
        return Listing(block.file_id, header, block.old_s, new_s, block.newest)

    def holes(self) -> list[Span]:
        """Oldest first. The last always reaches to the end of time."""
        return self.covered.gaps(0, END_OF_TIME_S + 1)

    def forget(self) -> None:
        self.covered = Spans()

    def _assemble(self, block: DirectoryBlock) -> FileHeader | None:
        end = block.offset + len(block.data)
        if end > MAX_HEADER_BYTES:
            return None
        data, held = self._unfinished.pop(block.file_id, (bytearray(), Spans()))
        data.extend(bytes(max(end - len(data), 0)))
        data[block.offset : end] = block.data
        held.add(block.offset, end)
        try:
            return parse_header(bytes(data[: held.prefix]))
        except ShortHeaderError:
            if len(self._unfinished) == _MAX_UNFINISHED:
                del self._unfinished[next(iter(self._unfinished))]
            self._unfinished[block.file_id] = data, held
        except BadHeaderError:
            pass
        return None
