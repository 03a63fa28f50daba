"""Stations pool the blocks that they heard, so that a file which none got whole is completed."""

from typing import Annotated

from pydantic import ConfigDict, Field

from gsd.config.station import STATION_NAME
from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.collector import Harvest
from gsd.packet.pacsat.header import MAX_FILE_BYTES
from gsd.plan.assignment import NetworkMessage
from gsd.station.jobs.pacsat.downloads import Downloads, News

_MAX_FILES = 20
_MAX_HOLES = 500
_MAX_ANSWER_BYTES = 400_000

_Offset = Annotated[int, Field(ge=0, le=MAX_FILE_BYTES)]


class _File(NetworkMessage):
    norad_id: int = Field(gt=0, lt=10**9)
    file_id: int = Field(ge=0, lt=2**32)


class Lack(_File):
    size_bytes: int | None
    """If known, to tell it from another file that has had this number."""
    holes: tuple[tuple[_Offset, _Offset], ...] = Field(max_length=_MAX_HOLES)
    """From an offset up to another."""


class Wanted(NetworkMessage):
    """The parts of files that a station lacks."""

    files: tuple[Lack, ...] = Field(max_length=_MAX_FILES)


class Blocks(_File):
    """Parts of one file, for the station that asked."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    to: str = Field(pattern=STATION_NAME)
    blocks: tuple[tuple[_Offset, bytes], ...] = Field(max_length=20_000)
    """Offsets and bytes."""


def wanted(downloads: Downloads) -> Wanted:
    files = [each for each in downloads.rows(_MAX_FILES) if each.state == "wanted"]
    return Wanted(
        files=tuple(
            Lack(
                norad_id=each.norad_id,
                file_id=each.file_id,
                size_bytes=each.size_bytes,
                holes=tuple(each.held.gaps(0, each.size_bytes or MAX_FILE_BYTES)[:_MAX_HOLES]),
            )
            for each in files
        )
    )


def answer_lack(downloads: Downloads, asker: str, lack: Lack) -> Blocks | None:
    size_bytes = downloads.describe(lack.norad_id, lack.file_id)[0].size_bytes
    if lack.size_bytes and size_bytes and lack.size_bytes != size_bytes:
        return None
    held = downloads.read_blocks(lack.norad_id, lack.file_id, list(lack.holes), _MAX_ANSWER_BYTES)[:20_000]
    blocks = tuple((each.offset, each.data) for each in held)
    return Blocks(to=asker, norad_id=lack.norad_id, file_id=lack.file_id, blocks=blocks) if blocks else None


def take_blocks(downloads: Downloads, given: Blocks, now_s: float, *, ignore_checksum: bool) -> News:
    """Only for a file that is being fetched. It passes the same checksums as one from the air."""
    if downloads.describe(given.norad_id, given.file_id)[0].state != "wanted":
        return News()
    heard = tuple(
        FileBlock(given.file_id, offset, data) for offset, data in given.blocks if offset + len(data) <= MAX_FILE_BYTES
    )
    return downloads.take(given.norad_id, Harvest(heard), now_s, ignore_checksum=ignore_checksum)
