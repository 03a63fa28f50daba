"""Captures: KISS files in which a frame of type 9, holding Unix milliseconds, precedes each frame heard."""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from drivers.kiss_framing import FEND, Command, Decoder, encode
from gsd.errors import InputError
from gsd.times import format_time, parse_time

_YEAR_9000_MS = 2.2e14
_NAME = re.compile(r"(\d{8}T\d{6}Z)-(\d+)\.kss")


class Heard(NamedTuple):
    time_s: float | None
    port: int
    frame: bytes


def capture_path(state_dir: Path, norad_id: int, start_s: float) -> Path:
    return state_dir / "captures" / f"{re.sub('[-:]', '', format_time(start_s))}-{norad_id}.kss"


def satellite_of(path: Path) -> int | None:
    """Going by the name of one of our own captures."""
    return int(found[2]) if (found := _NAME.fullmatch(path.name)) else None


def append_capture(path: Path, heard: Iterable[Heard]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        for time_s, port, frame in heard:
            file.write(encode(round((time_s or 0) * 1000).to_bytes(8), 0, Command.TIMESTAMP) + encode(frame, port))


def read_capture(pieces: Iterable[bytes]) -> Iterator[Heard]:
    """With or without timestamps, from pieces of any size."""
    decoder, time_s = Decoder(), None
    # A capture may end in mid-frame. The CRC tells whether that frame is whole.
    for piece in itertools.chain(pieces, [FEND]):
        for port, command, data in decoder.feed(piece):
            if command == Command.TIMESTAMP and len(data) == 8:
                time_s = milliseconds / 1000 if 0 < (milliseconds := int.from_bytes(data)) < _YEAR_9000_MS else None
            elif command == Command.DATA:
                yield Heard(time_s, port, data)


def capture_pieces(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while piece := file.read(1 << 16):
                yield piece
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's name and permissions.") from None


def read_capture_file(path: Path) -> Iterator[Heard]:
    pieces = capture_pieces(path)
    # Any audio holds bytes that pass for KISS frames.
    if (first := next(pieces, b"")).startswith((b"RIFF", b"OggS", b"fLaC")):
        raise InputError(f"{path} is audio. Demodulate it first, as with `gr_satellites … --kiss_out FILE`.")
    return read_capture(itertools.chain([first], pieces))


def prune_captures(state_dir: Path, before_s: float, limit_bytes: int) -> None:
    """Only files that have a capture's name, the oldest first."""
    for path in sorted((state_dir / "captures").glob("*.kss"), reverse=True):
        if found := _NAME.fullmatch(path.name):
            limit_bytes -= path.stat().st_size
            if limit_bytes < 0 or parse_time(found[1]) < before_s:
                path.unlink()
