"""A satellite's directory: entries put together from broadcasts, and the stretches of time not yet accounted for.

Every time here is by the satellite's clock, and is never compared with ours. That clock can go back, and new files
then hide in times that seem accounted for. So the coverage is given up when the newest file known stops coming, and
some of it is asked for again in each contact.
"""

from collections.abc import Callable
from dataclasses import dataclass

from gsd.packet.pacsat.broadcast import END_OF_TIME_S, DirectoryBlock
from gsd.packet.pacsat.header import MAX_HEADER_BYTES, BadHeaderError, FileHeader, ShortHeaderError, parse_header
from gsd.packet.spans import Span, Spans

_MAX_UNFINISHED = 16
_MAX_SPANS = 4096
_MISSES_BEFORE_DOUBT = 3


@dataclass(frozen=True, slots=True)
class Listing:
    """A file on the satellite. No other was uploaded from `old_s` to `new_s`."""

    file_id: int
    header: FileHeader
    old_s: int
    new_s: int
    newest: bool

    @property
    def may_be_newest(self) -> bool:
        """AMSAT's servers set no flag, but they end the newest file's span at its own time."""
        return self.newest or self.new_s == self.header.uploaded_s


class Directory:
    def __init__(
        self, covered: Spans, *, ignore_checksum: bool = False, drop: Callable[[str], None] = lambda _: None
    ) -> None:
        self.covered = covered
        self.to_check: list[Span] = []
        """Covered already, and to be asked for once more."""
        self.doubts = 0
        """How often the coverage was given up."""
        self._ignore_checksum = ignore_checksum
        self._drop = drop
        self._unfinished: dict[int, tuple[bytearray, Spans]] = {}
        self._asked: list[Span] = []
        self._edge_heard = self._newest_heard = False
        self._misses = 0

    def add(self, block: DirectoryBlock) -> Listing | None:
        """The entry that this block completes."""
        if (header := self._assemble(block)) is None:
            return None
        if not (header.checksum_ok or self._ignore_checksum):
            self._drop("directory entries with a wrong checksum (see pacsat.ignore_header_checksum)")
            return None
        new_s = min(block.new_s, END_OF_TIME_S - 1)
        if block.newest or block.new_s >= END_OF_TIME_S:
            # Nobody can vouch for the future. What we knew of later times is stale: the clock up there went back.
            new_s = min(new_s, max(header.uploaded_s, block.old_s))
            self.covered.remove(new_s + 1, END_OF_TIME_S)
        if len(self.covered) >= _MAX_SPANS:
            self.covered = Spans()
        self.covered.add(block.old_s, new_s + 1)
        listing = Listing(block.file_id, header, block.old_s, new_s, block.newest)
        if new_s + 1 >= self.covered.end:
            self._edge_heard, self._newest_heard = True, listing.may_be_newest or block.new_s >= END_OF_TIME_S
        return listing

    def holes(self) -> list[Span]:
        """Oldest first. The last always reaches to the end of time."""
        return self.covered.gaps(0, END_OF_TIME_S + 1)

    @property
    def is_settled(self) -> bool:
        return len(self.holes()) == 1 and not self.to_check

    def to_ask(self, count: int) -> list[Span]:
        """For one request. The last hole is among them, so its answer should end with the newest file."""
        self._asked = sorted([*self.to_check, *self.holes()][-max(count, 1) :])
        self._edge_heard = self._newest_heard = False
        return self._asked

    def answer_ended(self) -> bool:
        """Of a request that the satellite took. Returns whether the newest file came."""
        self.to_check = [span for span in self.to_check if span not in self._asked]
        self._misses = 0 if self._edge_heard else self._misses + 1
        if self._misses >= _MISSES_BEFORE_DOUBT and len(self.covered):
            self.covered, self._misses, self.doubts = Spans(), 0, self.doubts + 1
        return self._newest_heard

    def _assemble(self, block: DirectoryBlock) -> FileHeader | None:
        end = block.offset + len(block.data)
        if end > MAX_HEADER_BYTES:
            self._drop("directory entries that hold no file header")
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
                self._drop("parts of directory entries whose rest never came")
            self._unfinished[block.file_id] = data, held
        except BadHeaderError:
            self._drop("directory entries that hold no file header")
        return None
