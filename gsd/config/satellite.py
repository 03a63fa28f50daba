"""`[[satellite]]`."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gsd.config.candidates import Candidates, own_number
from gsd.config.cfdp import CfdpConfig
from gsd.config.coding import UNCODED_EBN0_DB, CodeRate, with_coding_gain
from gsd.config.file_protocol import FileProtocolConfig
from gsd.config.link import SatelliteLinkConfig
from gsd.config.modem import ModemConfig
from gsd.config.pacsat import PacsatConfig
from gsd.config.section import MAX_INFO_BYTES, CallSign, Section
from gsd.config.telemetry import DecoderName, LimitConfig
from gsd.satellite_names import SHARED_NUMBERS
from gsd.typed.quantities import satellite_mhz

_Megahertz = Annotated[float, AfterValidator(satellite_mhz)]
_CHANNEL_MHZ = 0.025
# What an ear needs: a bandwidth in hertz, and the ratio of signal to noise in it.
_BY_EAR = {"FM": (12_000, 6.0), "USB": (2400, 3.0), "LSB": (2400, 3.0), "CW": (500, 0.0)}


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
    """Bits a second on the air."""
    code_rate: CodeRate = 1
    """The share of those bits that is data: a number, a fraction such as `"3/4"`, or `"none"`, `"reed-solomon"`
    (255/223), `"convolutional"` (1/2) or `"both"`. The modem does the coding."""
    required_ebn0_db: float = UNCODED_EBN0_DB
    """Eb/N0 of a data bit for a margin of 0 dB, implementation loss included. The three named codes take 3.4, 5.2 and
    7.2 dB off the default."""
    tnc_port: int = Field(0, ge=0, le=15)
    """The KISS port whose modem has this rate."""
    command: FrameConfig | None = None
    """The frame that tells the satellite to change to this mode."""

    _gain = model_validator(mode="before")(with_coding_gain)

    @property
    def data_rate(self) -> int:
        """Bits of frames a second, after the coding."""
        return max(round(self.bit_rate * self.code_rate), 1)


class SatelliteConfig(Section):
    """One transmitter of a satellite. A satellite may have several entries."""

    name: str | None = Field(None, min_length=1, max_length=64)
    """What to call it. Without `norad_id`, also the name to look for in the elements."""
    norad_id: int | None = Field(None, gt=0, lt=1_000_000_000)
    """Its catalogue number."""
    candidates: Candidates = ()
    """After a shared launch, the objects that may be it: catalogue numbers, or a launch such as `"2019-084"`."""
    stand_in: str | None = Field(None, min_length=1, coerce_numbers_to_str=True)
    """The name or number of the set to follow until a candidate has elements. If left out, its own."""
    transmitter: str | None = Field(None, max_length=200)
    """Which of its transmitters this is, in words that `--transmitter` can find."""
    traffic: Literal["data", "voice", "morse"] | None = None
    """For `voice` and `morse` gsd points and tunes, and never sends. If left out: `data`, unless there is no bit rate
    and the entry has a tone, a passband, CW, or a sideband and no uplink."""
    downlink_mhz: _Megahertz
    """Without Doppler. Of a transponder, the middle of its passband."""
    uplink_mhz: _Megahertz | None = None
    """Without Doppler. Leave it out to listen only."""
    modulation: Literal["FM", "USB", "LSB", "CW"] = "FM"
    """The radio's mode."""
    uplink_modulation: Literal["FM", "USB", "LSB", "CW"] | None = None
    """The transmitter's mode, where it is not the receiver's."""
    tone_hz: float | None = Field(None, ge=60, le=260)
    """The CTCSS tone that opens an FM repeater."""
    passband_khz: float | None = Field(None, gt=0, le=100_000)
    """The width of a linear transponder. `uplink_mhz` is then what comes down on `downlink_mhz`."""
    inverting: bool = False
    """The transponder's downlink falls as its uplink rises."""
    min_elevation_deg: float | None = Field(None, ge=-5, lt=90)
    """Its passes begin and end here, in place of `station.min_elevation_deg`."""
    tnc_port: int = Field(0, ge=0, le=15)
    """The KISS port of its modem, for a satellite with one mode."""
    downlink_transverter_mhz: float | None = None
    """In place of the radio's, for this entry alone."""
    uplink_transverter_mhz: float | None = None
    """In place of the radio's, for this entry alone."""
    steady_carrier: bool | None = None
    """Its downlink is never silent, so a half-duplex station must not wait for a clear channel. If left out: true for
    a PACSAT whose links do not share a frequency."""
    bit_rate: int = Field(9600, gt=0)
    """Bits a second, for a satellite with one mode. With neither this nor files, it is planned to carry no bytes."""
    code_rate: CodeRate = 1
    """As in `modes`, for a satellite with one mode."""
    required_ebn0_db: float = UNCODED_EBN0_DB
    """Eb/N0 for a margin of 0 dB, for a satellite with one mode."""
    modes: tuple[ModeConfig, ...] = ()
    """Several modem settings that the satellite can be told to use. The first is the one it rests in."""
    mode_change_s: float = Field(2, ge=0)
    """How long a change of mode silences the link."""
    priority: float = Field(1, gt=0)
    """Its weight against other satellites when passes overlap, and against the other entries of its own."""
    pacsat: PacsatConfig | None = None
    """Its store-and-forward calls. Leave it out for other satellites."""
    cfdp: CfdpConfig | None = None
    """Its CFDP entity. Leave it out for other satellites."""
    plan_upload: str | None = Field(None, min_length=1, max_length=100)
    """Upload its own plan (`gsd schedule --for`) whenever that changes: to this path, or on a PACSAT to this call."""
    modem: ModemConfig | None = None
    """A program that demodulates it, in place of `[tnc]`."""
    decoder: DecoderName | None = None
    """What turns its frames into fields: a name in satnogs-decoders, or the `.py` file of a Kaitai module."""
    limit: tuple[LimitConfig, ...] = ()
    """Limits on those fields, each a `[[satellite.limit]]` table."""
    link: SatelliteLinkConfig = Field(default_factory=SatelliteLinkConfig)
    """The satellite's end of the link budget."""

    _gain = model_validator(mode="before")(with_coding_gain)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.name is None and self.norad_id is None:
            raise ValueError("give name or norad_id")
        if (self.candidates and self.name is None) or (self.stand_in and not self.candidates):
            raise ValueError("stand_in needs candidates, and candidates need a name")
        if len(protocols := [key for key, value in self if isinstance(value, FileProtocolConfig)]) > 1:
            raise ValueError(f"give only one of {' and '.join(protocols)}")
        if self.plan_upload and not (self.takes_uploads and self.uplink_mhz):
            raise ValueError("plan_upload needs uplink_mhz, and a file protocol that takes uploads")
        if len(self.modes) > 1 and (self.uplink_mhz is None or any(mode.command is None for mode in self.modes)):
            raise ValueError("to change modes, give uplink_mhz, and a command for every mode")
        if self.limit and not self.decoder:
            raise ValueError("a limit is on a decoded field. Give the entry a decoder")
        if self.inverting and self.passband_khz is None:
            raise ValueError("inverting is for a transponder. Give its passband_khz too")
        if self.tone_hz and (self.uplink_mhz is None or (self.uplink_modulation or self.modulation) != "FM"):
            raise ValueError("tone_hz goes with an uplink in FM. Give uplink_mhz, or take the tone out")
        if self.is_by_ear and (self.files or self.modes):
            raise ValueError(f'traffic = "{self.traffic}" carries no files and has no modes. Give them their own entry')
        return self

    @property
    def _has_bit_rate(self) -> bool:
        return "bit_rate" in self.model_fields_set or bool(self.modes) or self.files is not None

    @property
    def is_by_ear(self) -> bool:
        """Voice or Morse: a person listens, and keys the radio."""
        if self.traffic is not None:
            return self.traffic != "data"
        sideband_only = self.modulation != "FM" and self.uplink_mhz is None
        if self.modem and not (self.tone_hz or self.passband_khz):
            return False
        return not self._has_bit_rate and bool(
            self.tone_hz or self.passband_khz or self.modulation == "CW" or sideband_only
        )

    @property
    def carries_bytes(self) -> bool:
        return self._has_bit_rate and not self.is_by_ear

    @property
    def takes_frames(self) -> bool:
        return self.uplink_mhz is not None and not self.is_by_ear

    @property
    def sending_modulation(self) -> Literal["FM", "USB", "LSB", "CW"]:
        if self.uplink_modulation is None and self.inverting and self.modulation in ("USB", "LSB"):
            return "LSB" if self.modulation == "USB" else "USB"
        return self.uplink_modulation or self.modulation

    @property
    def passband_hz(self) -> tuple[float, float] | None:
        """Of the downlink, at the satellite."""
        if self.passband_khz is None:
            return None
        middle_hz, half_hz = round(self.downlink_mhz * 1e6), self.passband_khz * 500
        return middle_hz - half_hz, middle_hz + half_hz

    def uplink_for_hz(self, downlink_hz: float) -> float | None:
        """What the satellite must hear to send on this frequency; outside the passband, on its nearer edge."""
        if self.uplink_mhz is None:
            return None
        half_hz = (self.passband_khz or 0) * 500
        shift_hz = min(max(downlink_hz - self.downlink_mhz * 1e6, -half_hz), half_hz)
        return self.uplink_mhz * 1e6 + (-shift_hz if self.inverting else shift_hz)

    @property
    def channel(self) -> str:
        """Tells it from the satellite's other entries, whatever it is renamed to."""
        return f"{self.downlink_mhz:.6f}/{self.uplink_mhz or 0:.6f}/{self.modulation}/{self.all_modes[0].bit_rate}"

    def answers_to(self, text: str) -> bool:
        """Whether every word is in its name, its description, its kind or its frequencies."""
        kind = "data" if not self.is_by_ear else "morse" if self.modulation == "CW" else "voice"
        told = (self.label, self.transmitter, kind, self.modulation, self.downlink_mhz, self.uplink_mhz)
        words = " ".join(f"{each:.6f}" if isinstance(each, float) else each for each in told if each).casefold()
        return all(word in words for word in text.casefold().split())

    @property
    def files(self) -> FileProtocolConfig | None:
        """The settings of its file protocol."""
        # This is asked for each frame, and `isinstance` is slow on a model.
        return next((value for value in vars(self).values() if FileProtocolConfig in type(value).__mro__), None)

    @property
    def takes_uploads(self) -> bool:
        return self.files is not None and self.files.takes_uploads

    def carries(self, protocol: str) -> bool:
        return self.files is not None and self.files.takes_uploads and self.files.protocol == protocol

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
        if self.name and self.norad_id in SHARED_NUMBERS and not self.candidates:
            return f"{self.name} ({self.norad_id})"
        return str(self.number or self.name)

    @property
    def number(self) -> int | None:
        """What it is filed under, where the config says."""
        return self.norad_id or (own_number(self.label) if self.candidates else None)

    @property
    def is_simplex(self) -> bool:
        return self.uplink_mhz is not None and abs(self.uplink_mhz - self.downlink_mhz) < _CHANNEL_MHZ

    @property
    def has_steady_carrier(self) -> bool:
        return self.speaks_unasked and not self.is_simplex if self.steady_carrier is None else self.steady_carrier

    @property
    def all_modes(self) -> tuple[ModeConfig, ...]:
        """For voice and Morse, one whose margin is the ear's."""
        rate, required_db = _BY_EAR[self.modulation] if self.is_by_ear else (self.bit_rate, self.required_ebn0_db)
        return self.modes or _only_mode(rate, self.code_rate, required_db, self.tnc_port)


@lru_cache(maxsize=64)
def _only_mode(bit_rate: int, code_rate: float, required_ebn0_db: float | None, port: int) -> tuple[ModeConfig, ...]:
    """It is asked for with each frame."""
    return (ModeConfig(bit_rate=bit_rate, code_rate=code_rate, required_ebn0_db=required_ebn0_db, tnc_port=port),)
