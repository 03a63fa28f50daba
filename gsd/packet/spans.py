"""Sets of integers kept as ranges: the bytes of a file that are held, the seconds of a directory that are known."""

import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

Span = tuple[int, int]
"""From a start up to, but not including, an end."""


class Spans:
    def __init__(self, spans: Iterable[Span] = ()) -> None:
        # Starts and ends in turn, so an odd place in the list is inside a span.
        self._edges: list[int] = []
        for start, end in spans:
            self.add(start, end)

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Spans":
        spans = cls()
        spans._edges = list(struct.unpack(f"<{len(packed) // 4}I", packed))
        return spans

    def to_bytes(self) -> bytes:
        return struct.pack(f"<{len(self._edges)}I", *self._edges)

    def __iter__(self) -> Iterator[Span]:
        return zip(self._edges[::2], self._edges[1::2], strict=True)

    def __len__(self) -> int:
        return len(self._edges) // 2

    @property
    def total(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    @property
    def end(self) -> int:
        return self._edges[-1] if self._edges else 0

    @property
    def prefix(self) -> int:
        """How far it reaches from 0 without a gap."""
        return self._edges[1] if self._edges and self._edges[0] == 0 else 0

    def add(self, start: int, end: int) -> None:
        self._paint(start, end, inside=True)

    def remove(self, start: int, end: int) -> None:
        self._paint(start, end, inside=False)

    def gaps(self, start: int, end: int) -> list[Span]:
        """What is missing from `start` to `end`."""
        if start >= end:
            return []
        low, high = bisect_right(self._edges, start), bisect_left(self._edges, end)
        edges = [start] * (1 - low % 2) + self._edges[low:high] + [end] * (1 - high % 2)
        return list(zip(edges[::2], edges[1::2], strict=True))

    def count(self, start: int, end: int) -> int:
        """How much is held from `start` to `end`."""
        return max(end - start, 0) - sum(high - low for low, high in self.gaps(start, end))

    def _paint(self, start: int, end: int, *, inside: bool) -> None:
        if start < end:
            low, high = bisect_left(self._edges, start), bisect_right(self._edges, end)
            self._edges[low:high] = [start] * (low % 2 != inside) + [end] * (high % 2 != inside)
