"""What a station has measured and heard of one entry, in a CSV file of each kind for each day."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar, cast

from gsd.errors import InputError
from gsd.files import safe_name
from gsd.orbit.earth import DAY_S
from gsd.times import format_time, parse_time

_FORMAT = "# gsd evidence, format 1"
# Elements say little of the time long before their epoch, so older evidence stays on the disk and out of the ranking.
_COUNTED_DAYS = 3


class Measured(NamedTuple):
    time: float
    frequency_hz: float


class Listened(NamedTuple):
    """How the station was set, and whether anything came about then."""

    time: float
    frequency_hz: float
    azimuth_deg: float
    elevation_deg: float
    heard: float


_Row = TypeVar("_Row", bound=Measured | Listened)


def folder_of(state_dir: Path, name: str) -> Path:
    return state_dir / "identify" / safe_name(name.casefold().replace("/", "_"), "_")


class Log(Generic[_Row]):
    """`rows` is replaced whole, so any thread may read it."""

    def __init__(self, folder: Path, kind: type[_Row]) -> None:
        self._folder = folder
        self._kind: type[_Row] = kind
        self._stem = kind.__name__.lower()
        self.rows: tuple[_Row, ...] = ()
        for path in sorted(folder.glob(f"{self._stem}-*.csv"))[-_COUNTED_DAYS - 1 :]:
            with contextlib.suppress(OSError):
                self.note(self._read(path))

    def note(self, rows: Sequence[_Row]) -> None:
        if rows:
            first_s = rows[-1].time - _COUNTED_DAYS * DAY_S
            self.rows = (*(row for row in self.rows if row.time > first_s), *rows)

    def write(self, rows: Sequence[_Row]) -> None:
        """Blocks."""
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"{self._stem}-{format_time(rows[0].time)[:10]}.csv"
        with path.open("ab") as file:
            # A power cut may have left half a number.
            if not file.truncate(path.read_bytes().rfind(b"\n") + 1):
                file.write(f"{_FORMAT}\n{','.join(self._kind._fields)}\n".encode())
            for time_s, *values in rows:
                cells = format_time(time_s, milliseconds=True), *(f"{value:.1f}" for value in values)
                file.write(",".join(cells).encode() + b"\n")

    def _read(self, path: Path) -> list[_Row]:
        first, *lines = path.read_text(errors="replace").split("\n")
        rows = []
        for line in lines[:-1] if first == _FORMAT else ():
            time, *cells = line.split(",")
            with contextlib.suppress(InputError, ValueError, TypeError):
                row = cast(_Row, self._kind._make([parse_time(time), *map(float, cells)]))
                rows += [row] * math.isfinite(row.frequency_hz)
        return rows
