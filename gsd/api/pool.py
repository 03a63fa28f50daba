"""Stations pool the blocks that they heard, so that a file which none got whole is completed."""

from typing import Annotated

from pydantic import ConfigDict, Field

from gsd.config.station import STATION_NAME
from gsd.plan.assignment import NetworkMessage

MAX_FILES = 20
MAX_HOLES = 500
MAX_BLOCKS = 20_000

_Offset = Annotated[int, Field(ge=0, le=2**24)]


class _File(NetworkMessage):
    norad_id: int = Field(gt=0, lt=10**9)
    file_id: int = Field(ge=0, lt=2**32)


class Lack(_File):
    size_bytes: int | None
    """If known, to tell it from another file that has had this number."""
    holes: tuple[tuple[_Offset, _Offset], ...] = Field(max_length=MAX_HOLES)
    """From an offset up to another."""


class Wanted(NetworkMessage):
    """The parts of files that a station lacks."""

    files: tuple[Lack, ...] = Field(max_length=MAX_FILES)


class Blocks(_File):
    """Parts of one file, for the station that asked."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    to: str = Field(pattern=STATION_NAME)
    blocks: tuple[tuple[_Offset, bytes], ...] = Field(max_length=MAX_BLOCKS)
    """Offsets and bytes."""
