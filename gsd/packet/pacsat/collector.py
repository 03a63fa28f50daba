"""Gathers one satellite's broadcasts, from the air or from a capture, until the store has taken them."""

from collections.abc import Callable
from dataclasses import dataclass

from gsd.packet.ax25 import Frame, Kind
from gsd.packet.pacsat import broadcast
from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.directory import Directory, Listing
from gsd.packet.spans import Spans

# A whole pass at 9600 baud, so that a disk that is full or slow for a while costs nothing.
_MAX_WAITING_BYTES = 2_000_000
_OVERHEAD_BYTES = 200


@dataclass(frozen=True)
class Harvest:
    heard: tuple[FileBlock | Listing, ...]
    covered: Spans | None = None
    """The directory's coverage once these are stored; None leaves it as it is."""


def is_broadcast(frame: Frame) -> bool:
    return (
        frame.to == broadcast.BROADCAST_TO
        and frame.kind is Kind.UI
        and frame.pid in (broadcast.FILE_PID, broadcast.DIRECTORY_PID)
    )


class Collector:
    def __init__(self, directory: Directory, drop: Callable[[str], None] = lambda _: None) -> None:
        self._drop = drop
        self.directory = directory
        self.waiting: list[FileBlock | Listing] = []
        self.file_blocks = 0
        self.directory_blocks = 0
        self.bad_crc = 0
        self._waiting_bytes = 0

    @property
    def full(self) -> bool:
        return self._waiting_bytes >= _MAX_WAITING_BYTES

    def hear(self, frame: Frame) -> FileBlock | Listing | None:
        """What a frame that `is_broadcast` adds."""
        item: FileBlock | Listing | None = None
        if not broadcast.has_good_crc(frame.info):
            self.bad_crc += 1
            self._drop("broadcasts with a bad CRC")
        elif self.full:
            self._drop("broadcasts that the store had no room for")
        elif frame.pid == broadcast.FILE_PID and (item := broadcast.parse_file_block(frame.info)):
            self.file_blocks += 1
        elif frame.pid == broadcast.DIRECTORY_PID and (block := broadcast.parse_directory_block(frame.info)):
            self.directory_blocks += 1
            item = self.directory.add(block)
        else:
            self._drop("broadcasts that are too short, or reach past 16 MiB")
        if item is not None:
            self.waiting.append(item)
            self._waiting_bytes += _weight_bytes(item)
        return item

    def harvest(self) -> Harvest:
        """A copy of what waits. It stays here too, until `stored`."""
        return Harvest(tuple(self.waiting), Spans(self.directory.covered))

    def stored(self, harvest: Harvest) -> None:
        del self.waiting[: len(harvest.heard)]
        self._waiting_bytes -= sum(map(_weight_bytes, harvest.heard))


def _weight_bytes(item: FileBlock | Listing) -> int:
    return _OVERHEAD_BYTES + (len(item.data) if isinstance(item, FileBlock) else 3 * len(item.header.raw))
