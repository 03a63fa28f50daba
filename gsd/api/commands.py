"""What an operator can ask, the same from the command line, the page and MQTT. None names a local file."""

import base64
from typing import Annotated, Literal, Self

from pydantic import (
    AwareDatetime,
    Base64Encoder,
    BaseModel,
    ConfigDict,
    EncodedBytes,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gsd.config.satellite import FrameConfig
from gsd.config.section import Section
from gsd.times import to_datetime
from gsd.typed.moments import read_moment

_Satellite = Annotated[str, Field(min_length=1, max_length=64, coerce_numbers_to_str=True)]


class _StrictBase64(Base64Encoder):
    @classmethod
    def decode(cls, data: bytes) -> bytes:
        # By default, characters outside the alphabet are dropped, and plain text would be sent as garbage.
        return base64.b64decode(b"".join(data.split()), validate=True)


class Command(Section):
    request_id: str | None = Field(None, max_length=64)
    """Repeated in the reply."""


class Send(Command):
    """Queue a file for upload."""

    name: str = Field(min_length=1, max_length=255)
    """The file's name, for the recipient."""
    body: Annotated[bytes, EncodedBytes(encoder=_StrictBase64)] = Field(repr=False)
    """In base64."""
    to: str | None = Field(None, min_length=1, max_length=255)
    """The recipient, on a PACSAT."""
    path: str | None = Field(None, min_length=1, max_length=255)
    """Its place on a CFDP satellite. Its name, in `cfdp.folder`, if left out."""
    title: str = Field("", max_length=255)
    satellite: _Satellite | None = None
    """Any that takes uploads, if left out."""
    priority: int = Field(0, ge=0, le=255)
    zone: str | None = Field(None, max_length=64)
    """For the next two, where they name none: `Europe/Berlin`, `UTC` or `UTC+1`."""
    not_before: AwareDatetime | None = None
    deadline: AwareDatetime | None = None
    compress: bool = False

    @field_validator("not_before", "deadline", mode="before")
    @classmethod
    def _in_zone(cls, value: object, info: ValidationInfo) -> object:
        if not isinstance(value, str) or not (zone := info.data.get("zone")):
            return value
        return to_datetime(read_moment(value if read_moment(value).has_zone else f"{value} {zone}").time_s)


class Get(Command):
    """Fetch a file from a satellite into the inbox."""

    file_id: int | None = Field(None, ge=0, lt=2**32)
    path: str | None = Field(None, min_length=1, max_length=255)
    """In place of `file_id`, on a CFDP satellite. One that ends in `/` asks for a listing."""
    satellite: _Satellite | None = None
    """May be left out if the station has one satellite with files."""
    cancel: bool = False
    """Stop fetching it instead."""

    @model_validator(mode="after")
    def _names_one_file(self) -> Self:
        if (self.file_id is None) == (self.path is None):
            raise ValueError("give either file_id or path")
        return self


class Cancel(Command):
    """Take a file out of the upload queue."""

    id: int = Field(ge=0, lt=2**63)


class Retry(Command):
    """Queue a failed, cancelled or sent upload again."""

    id: int = Field(ge=0, lt=2**63)


class PassChoice(Command):
    satellite: _Satellite
    time: AwareDatetime | None = None
    """Any moment of the pass. The satellite's present or next pass if left out."""
    undo: bool = False
    """Leave the pass to the planner again."""


class Skip(PassChoice):
    """Leave a pass out."""


class Force(PassChoice):
    """Take a pass, whatever it overlaps."""


class Track(Command):
    """Follow a satellite now, or change over to another of its entries. If it is not in view, force its next pass."""

    satellite: _Satellite
    transmitter: str | None = Field(None, max_length=200)
    """Words from the entry's name or description, or its frequency. The highest priority if left out."""


class Tune(Command):
    """Move within the passband of the contact under way, or trim its entry's offset."""

    downlink_hz: float | None = None
    """The place in a transponder's passband, as the satellite sends it."""
    offset_hz: float | None = None
    """Kept for the entry. It moves the uplink of a transponder, and the downlink of anything else."""
    trim_hz: float = 0
    """Added to the offset."""


class Abort(Command):
    """End the contact under way."""


class Park(Command):
    """End the contact under way and park the antenna until the next one."""


class Point(Command):
    """Point the antenna by hand until the next contact. Refused during one."""

    azimuth_deg: float = Field(ge=-360, le=720)
    elevation_deg: float = Field(ge=-90, le=180)


class Inhibit(Command):
    """Stop all sending until `resume`, also across restarts. Receiving goes on."""


class Resume(Command):
    """Lift the inhibit, and try a stalled rotor again."""

    trust_clock: bool = False
    """Also declare the clock right, though it stepped or is earlier than the station has seen."""


class Frame(Command, FrameConfig):
    """Queue a UI frame for a satellite's next contact."""

    satellite: _Satellite | None = None
    """May be left out if the station sends to one satellite."""
    repeats: int = Field(1, ge=1, le=20)
    """How many times to send it."""
    spacing_s: float = Field(30, ge=1, le=3600)
    """Between one sending and the next."""
    expires_h: float = Field(24, gt=0, le=24 * 30)
    """Drop it if it has not gone by then."""


class Withdraw(Command):
    """Take a frame out of the queue."""

    id: int = Field(ge=0, lt=2**63)


COMMANDS: dict[str, type[Command]] = {
    model.__name__.lower(): model
    for model in (
        Send,
        Get,
        Cancel,
        Retry,
        Skip,
        Force,
        Abort,
        Park,
        Point,
        Inhibit,
        Resume,
        Frame,
        Withdraw,
        Track,
        Tune,
    )
}


class Reply(BaseModel):
    """The answer to a command."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    command: str
    request_id: str | None = None
    ok: bool
    message: str
    id: int | None = None
    """Of what was queued."""


Measurement = Literal["tuning_error_hz", "battery_wh"]


def explain(error: ValidationError) -> str:
    """Each wrong field and why, without the values: they may be a whole file, or a secret."""
    problems = (
        (
            ".".join(map(str, problem["loc"])),
            problem["msg"].removeprefix("Value error, ").replace("Input should", "it must").removesuffix("."),
        )
        for problem in error.errors(include_input=False, include_url=False)[:5]
    )
    return "; ".join(f"{field}: {reason}" if field else reason for field, reason in problems) + "."
