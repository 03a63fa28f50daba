"""`pacsat` in a `[[satellite]]`."""

from typing import ClassVar

from pydantic import Field

from gsd.config.file_protocol import FileProtocolConfig
from gsd.config.section import MAX_INFO_BYTES, CallSign


class PacsatConfig(FileProtocolConfig):
    protocol: ClassVar[str] = "pacsat"
    speaks_unasked: ClassVar[bool] = True

    broadcast: CallSign
    """The call that broadcasts files and takes requests."""
    bbs: CallSign | None = None
    """The call that takes uploads."""
    ignore_header_checksum: bool = False
    """For satellites, such as MIR-SAT-1, whose file headers have a wrong checksum."""
    frame_bytes: int = Field(204, ge=32, le=MAX_INFO_BYTES)
    """The longest information field sent in an upload. AMSAT's flight software takes no more than the default;
    FalconSAT-3 and pi_pacsat take 256, which is 2 % faster. It shrinks by itself when long frames go unanswered;
    below the default, only while the uplink's margin is 3 dB or more."""

    @property
    def calls(self) -> tuple[str, ...]:
        return (self.broadcast, self.bbs) if self.bbs else (self.broadcast,)

    @property
    def takes_uploads(self) -> bool:
        return self.bbs is not None
