"""`cfdp` in a `[[satellite]]`."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from gsd.config.file_protocol import FileProtocolConfig
from gsd.config.section import MAX_INFO_BYTES, CallSign


class CfdpConfig(FileProtocolConfig):
    protocol: ClassVar[str] = "cfdp"
    has_recipients: ClassVar[bool] = False

    local_id: int = Field(ge=0, lt=2**63)
    """The station's entity id."""
    remote_id: int = Field(ge=0, lt=2**63)
    """The satellite's entity id."""
    framing: Literal["bare", "ax25", "space-packet"] = "bare"
    """What carries each PDU in its KISS frame: nothing, an AX.25 UI frame, or a space packet."""
    call: CallSign | None = None
    """The satellite's call, for `ax25`."""
    apid: int | None = Field(None, ge=0, le=2046)
    """For `space-packet`, in both directions."""
    acknowledged: bool = True
    """Send in class 2. With false, class 1: nothing is repeated, and nothing confirmed. Either class is received."""
    checksum: Literal[0, 2, 3, 15] = 0
    """Of the files sent: 0 modular, 2 CRC-32C, 3 CRC-32, 15 none. Any of them is received."""
    crc: bool = False
    """Add a CRC to each PDU sent."""
    id_bytes: Literal[1, 2, 4, 8] | None = None
    """Width of the entity ids sent. If left out: the least that holds both."""
    sequence_bytes: Literal[1, 2, 4, 8] = 2
    """Width of the sequence numbers sent. It doubles when they run out, since none is used twice."""
    frame_bytes: int = Field(256, ge=64, le=328)
    """The longest frame sent; with `ax25` its information field, at most 256. A poor margin shortens it."""
    transactions: int = Field(1, ge=1, le=16)
    """How many the satellite can receive at once, and how many files it can be asked for at once."""
    max_download_bytes: int = Field(50_000_000, gt=0, lt=2**32)
    """A file with a size or an offset past this is refused."""
    answer_s: float | None = Field(None, ge=0.1, le=30)
    """How long the satellite may take to answer. If left out: a second, and the time of four full frames."""
    folder: str = Field("", max_length=100)
    """On the satellite: where uploads go without `--as`, and what `gsd dir` lists without `--path`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key, framing in (("call", "ax25"), ("apid", "space-packet")):
            if (getattr(self, key) is None) == (self.framing == framing):
                raise ValueError(f'{key} and framing = "{framing}" go together: give both or neither')
        if self.local_id == self.remote_id:
            raise ValueError("local_id and remote_id must differ")
        if self.id_bytes and max(self.local_id, self.remote_id) >> 8 * self.id_bytes:
            raise ValueError(f"an id does not fit in id_bytes = {self.id_bytes}; leave that key out")
        if self.call and self.frame_bytes > MAX_INFO_BYTES:
            raise ValueError(f"with ax25, frame_bytes is at most {MAX_INFO_BYTES}")
        return self

    @property
    def calls(self) -> tuple[str, ...]:
        return (self.call,) if self.call else ()

    @property
    def id_width_bytes(self) -> int:
        return self.id_bytes or next(each for each in (1, 2, 4, 8) if not (self.local_id | self.remote_id) >> 8 * each)
