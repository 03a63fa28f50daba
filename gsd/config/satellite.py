"""`[[satellite]]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gsd.config.file_protocol import FileProtocolConfig
from gsd.config.link import SatelliteLinkConfig
from gsd.config.pacsat import PacsatConfig
from gsd.config.section import MAX_INFO_BYTES, CallSign, Section

_CHANNEL_MHZ = 0.025


class FrameConfig(Section):
    """A UI frame from the station's own call."""

    to: CallSign
    """The destination call."""
    via: tuple[CallSign, ...] = Field((), max_length=8)
    """Digipeaters."""
    text: str | None = None
    """The information field, as text."""
    hex: str | None = None
    """The information field, as hexadecimal bytes."""

    @model_validator(mode="after")
    def _has_one_payload(self) -> Self:
        if (self.text is None) == (self.hex is None):
            raise ValueError("give either text or hex")
        try:
            size_bytes = len(self.info)
        except ValueError:
            raise ValueError('hex must be pairs of hexadecimal digits, such as "01 FF"') from None
        if size_bytes > MAX_INFO_BYTES:
            raise ValueError(f"a frame holds {MAX_INFO_BYTES} bytes, and this has {size_bytes}")
        return self

    @property
    def info(self) -> bytes:
        return bytes.fromhex(self.hex) if self.hex is not None else (self.text or "").encode()


class ModeConfig(Section):
    """One modem setting of a satellite, for both directions."""

    bit_rate: int = Field(gt=0)
    """Bits a second."""
    required_ebn0_db: float = 16.5
    """Eb/N0 for a margin of 0 dB, implementation loss included."""
    tnc_port: int = Field(0, ge=0, le=15)
    """The KISS port whose modem has this rate."""
    command: FrameConfig | None = None
    """The frame that tells the satellite to change to this mode."""


class SatelliteConfig(Section):
    name: str | None = Field(None, min_length=1, max_length=64)
    """What to call it. Without `norad_id`, also the name to look for in the elements."""
    norad_id: int | None = Field(None, gt=0, lt=1_000_000_000)
    """Its catalogue number."""
    downlink_mhz: float = Field(gt=0, lt=300_000)
    """Without Doppler."""
    uplink_mhz: float | None = Field(None, gt=0, lt=300_000)
    """Without Doppler. Leave it out to listen only."""
    modulation: Literal["FM", "USB", "LSB", "CW"] = "FM"
    """The radio's mode."""
    uplink_modulation: Literal["FM", "USB", "LSB", "CW"] | None = None
    """The transmitter's mode, where it is not the receiver's."""
    steady_carrier: bool | None = None
    """Its downlink is never silent, so a half-duplex station must not wait for a clear channel. If left out: true for
    a PACSAT whose links do not share a frequency."""
    bit_rate: int = Field(9600, gt=0)
    """Bits a second, for a satellite with one mode."""
    required_ebn0_db: float = 16.5
    """Eb/N0 for a margin of 0 dB, for a satellite with one mode."""
    modes: tuple[ModeConfig, ...] = ()
    """Several modem settings that the satellite can be told to use. The first is the one it rests in."""
    mode_change_s: float = Field(2, ge=0)
    """How long a change of mode silences the link."""
    priority: float = Field(1, gt=0)
    """The worth of a byte from this satellite, when passes overlap."""
    pacsat: PacsatConfig | None = None
    """Its store-and-forward calls. Leave it out for other satellites."""
    link: SatelliteLinkConfig = Field(default_factory=SatelliteLinkConfig)
    """The satellite's end of the link budget."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.name is None and self.norad_id is None:
            raise ValueError("give name or norad_id")
        if len(self.modes) > 1 and (self.uplink_mhz is None or any(mode.command is None for mode in self.modes)):
            raise ValueError("to change modes, give uplink_mhz, and a command for every mode")
        return self

    @property
    def files(self) -> FileProtocolConfig | None:
        """The settings of its file protocol."""
        return next((value for _, value in self if isinstance(value, FileProtocolConfig)), None)

    @property
    def takes_uploads(self) -> bool:
        return self.files is not None and self.files.takes_uploads

    @property
    def calls(self) -> tuple[str, ...]:
        return self.files.calls if self.files else ()

    @property
    def speaks_unasked(self) -> bool:
        return self.files is not None and self.files.speaks_unasked

    @property
    def label(self) -> str:
        return self.name or str(self.norad_id)

    @property
    def key(self) -> str:
        """What finds it in a catalogue."""
        return str(self.norad_id or self.name)

    @property
    def is_simplex(self) -> bool:
        return self.uplink_mhz is not None and abs(self.uplink_mhz - self.downlink_mhz) < _CHANNEL_MHZ

    @property
    def has_steady_carrier(self) -> bool:
        return self.speaks_unasked and not self.is_simplex if self.steady_carrier is None else self.steady_carrier

    @property
    def all_modes(self) -> tuple[ModeConfig, ...]:
        return self.modes or (ModeConfig(bit_rate=self.bit_rate, required_ebn0_db=self.required_ebn0_db),)
