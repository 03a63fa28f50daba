"""What the simulated world is made of: the truth, which the daemon's config may get wrong."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sim.variants import FALCONSAT_3, Variant

Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Antenna:
    kind: str = "yagi"
    gain_dbi: float = 14.4
    polarisation: str = "circular"
    beamwidth_deg: float = 34.3
    length_wavelengths: float = 0.5
    aim_deg: tuple[float, float] | None = None
    pattern: Points = ()


@dataclass(frozen=True)
class End:
    """One end of one link."""

    antenna: Antenna
    power_w: float = 0.0
    cable_loss_db: float = 0.0
    fade_db: float = 0.0
    antenna_k: float = 290.0
    ground_k: float = 0.0
    noise_figure_db: float = 0.0
    bandwidth_hz: float = 15_000.0


@dataclass(frozen=True)
class Mode:
    bit_rate: int = 9600
    required_ebn0_db: float = 16.5
    command: bytes | None = None


@dataclass(frozen=True)
class CfdpSpec:
    own_id: int = 2
    ground_id: int = 1
    id_bytes: int = 1
    checksum: int = 0
    acknowledged: bool = True
    crc: bool = False
    call: str | None = None
    apid: int | None = None
    frame_bytes: int = 256
    push_to: str = "Q0SIM"


@dataclass(frozen=True)
class SatelliteSpec:
    norad_id: int
    omm: Mapping[str, Any]
    downlink_hz: float
    uplink_hz: float | None
    end: End
    modulation: str = "FM"
    modes: tuple[Mode, ...] = (Mode(),)
    mode_change_s: float = 2.0
    broadcast_call: str | None = None
    bbs_call: str | None = None
    late_s: float = 0.0
    """Behind its elements."""
    steady_carrier: bool = True
    """Else, and always on a simplex channel, its carrier is there only while it sends a frame."""
    variant: Variant = FALCONSAT_3
    neighbours: int = 0
    """Other stations that use it whenever we can."""
    cfdp: CfdpSpec | None = None


@dataclass(frozen=True)
class RotorSpec:
    protocol: Literal["gs232a", "gs232b", "easycomm"] = "gs232a"
    azimuth_range_deg: tuple[float, float] = (-180, 180)
    elevation_range_deg: tuple[float, float] = (0, 180)
    counts_from_stop: bool = True
    rates_deg_s: tuple[float, float] = (6, 2.7)
    baud: int = 9600


@dataclass(frozen=True)
class RadioSpec:
    ranges_mhz: Points = ((144, 148), (430, 450))
    swaps_bands: bool = True
    """Whether CAT can exchange MAIN and SUB."""
    fixed_hz: tuple[float, float] | None = None
    """Downlink and uplink of a radio with no CAT."""
    afc: bool = False
    receiver_error_hz: float = 0.0
    """Where it really listens, minus its dial."""
    transverters_hz: tuple[float, float] = (0, 0)
    baud: int = 4800
    half_duplex: bool = False
    """It is deaf while it sends. With both links in one band, every radio is."""


@dataclass(frozen=True)
class StationSpec:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    uplink: End
    downlink: End
    mask_deg: float = 0.0
    skyline: Points = ()
    radio: RadioSpec = RadioSpec()
    rotor: RotorSpec | None = RotorSpec()
    tnc_baud: int = 19200
    tnc_feedback: Literal["none", "txbuf", "ackmode"] = "none"
    """`txbuf` is a software modem, such as Dire Wolf, whose computer keeps what it has not yet read."""
    port_rates: Mapping[int, int] = field(default_factory=dict)
    """The bit rate of each KISS port. With none, port 0 suits any satellite's first mode."""
    licensed_mhz: Points = ((144, 148),)
    uhf_preamp: bool = True
    currents_w: tuple[float, float] = (12, 60)
    """Receiving and sending."""
