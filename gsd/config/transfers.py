"""`[transfers]` and `[retention]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gsd.config.section import ConfigPath, Section
from gsd.errors import InputError

# A broadcast's offset has three bytes, and the file header needs some of that room.
_LARGEST_BODY_BYTES = 2**24 - 2048

_Pattern = Annotated[str, Field(min_length=1, max_length=255)]


class FetchRule(Section):
    """Fetch every file that meets all the conditions given. Patterns take `*` and `?`, in any letter case."""

    to_me: bool = False
    """Addressed to the station's call, with any SSID."""
    to: _Pattern | None = None
    """A pattern for one of the recipients, such as `ALL`."""
    source: _Pattern | None = None
    """A pattern for the sender."""
    title: _Pattern | None = None
    """A pattern found anywhere in the title."""
    keyword: _Pattern | None = None
    """A pattern for one of the keywords."""
    file_type: int | None = Field(None, ge=0, le=255)
    """0 is text, 3 whole-orbit data, 8 two-line elements, 16 JPEG."""
    min_size_bytes: int = Field(0, ge=0)
    """At least this large, header included."""
    max_size_bytes: int | None = Field(None, gt=0)
    """At most this large, header included."""
    priority: int = Field(0, ge=0, le=255)
    """Higher is fetched first. Files to the station have 100, and those asked for with `gsd get` 200."""

    @model_validator(mode="after")
    def _can_match(self) -> Self:
        if self.max_size_bytes is not None and self.max_size_bytes < self.min_size_bytes:
            raise ValueError("max_size_bytes is below min_size_bytes, so no file can match")
        return self


class TransfersConfig(Section):
    fetch_to_me: bool = True
    """Fetch every file addressed to the station, whatever the rules say."""
    fetch: tuple[FetchRule, ...] = ()
    """Rules for other files to fetch, each a `[[transfers.fetch]]` table."""
    max_upload_bytes: int = Field(4_000_000, gt=0, le=_LARGEST_BODY_BYTES)
    """A larger file is refused when it is queued. A good pass carries about 500,000."""
    max_unpacked_bytes: int = Field(16_000_000, ge=0)
    """A ZIP body that would unpack to more is left packed."""
    overheard_quota_bytes: int = Field(50_000_000, ge=0)
    """Room for files and parts of files that only other stations asked for. The oldest go first."""
    tries: int = Field(3, ge=1, le=20)
    """How often a file may fail its checksum, or be refused by the satellite, before it is given up."""
    drop_folder: ConfigPath | None = None
    """Files put here are queued for upload."""
    drop_to: str = Field("ALL", min_length=1, max_length=255, pattern=r"^[!-~][ -~]*$")
    """The recipient of dropped files."""
    drop_compress: bool = False
    """Send dropped files as ZIP where that makes them smaller."""
    drop_settle_s: float = Field(10, ge=1)
    """A dropped file is taken once it has not changed for this long."""

    def check_size(self, name: object, size_bytes: int) -> None:
        if size_bytes > self.max_upload_bytes:
            raise InputError(
                f"{name} is larger than the limit of {self.max_upload_bytes:,} bytes. "
                "Split it, or raise transfers.max_upload_bytes."
            )


class RetentionConfig(Section):
    captures_days: float = Field(30, gt=0)
    """Older captures are deleted."""
    captures_bytes: int = Field(500_000_000, ge=0)
    """Beyond this total the oldest captures are deleted."""
    telemetry_days: float = Field(365, gt=0)
    """Older decoded fields are deleted."""
    telemetry_bytes: int = Field(200_000_000, ge=0)
    """Beyond this total the oldest decoded fields are deleted."""
    sent_bytes: int = Field(100_000_000, ge=0)
    """Copies of sent files are kept as long as their records, and beyond this total the oldest are deleted."""
    history_days: float = Field(365, gt=0)
    """Older records of contacts and of sent or cancelled uploads are deleted. Failed uploads, and files in the inbox,
    never are."""
