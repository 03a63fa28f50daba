"""`[uplink]` and `[downlink]`: the station's end of each link. `[satellite.link]`: the other end.

In each direction, in decibels:

    carrier = power + ground antenna + satellite antenna − cable − polarisation − fade allowance − free-space path
    margin  = carrier − 10·log(k·Tsys·bit_rate) − mistuning − required_ebn0_db

Mistuning by fd costs `10·log(1 + 3·(fd / 7200 Hz)²)`, and past half the receiver's bandwidth nothing is received.
Bits are wrong with probability `Q(√(10^((11.5 + margin) / 10)))`, and one wrong bit loses its frame.
No built-in pattern falls more than 30 dB below its peak.
"""

from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from gsd.config.section import ConfigPath, Section

Polarisation = Literal["circular", "linear", "vertical"]


class _Usual(NamedTuple):
    gain_dbi: float
    polarisation: Polarisation


_USUAL = {
    "yagi": _Usual(14.4, "circular"),
    "whip": _Usual(4.0, "vertical"),
    "turnstile": _Usual(6.0, "circular"),
    "omni": _Usual(2.0, "circular"),
}


class AntennaConfig(Section):
    """One of the station's antennas."""

    kind: Literal["yagi", "whip", "turnstile", "omni"] = "yagi"
    """`yagi` is any beam: it loses `12·(error / beamwidth)²` dB, the error being the angle from its boresight to the
    satellite. The others do not move. `whip` is a vertical wire l wavelengths long, whose power goes as
    `((cos(πl·cos θ) − cos πl) / sin θ)²` at θ from the zenith, scaled to its peak. `turnstile` looks up from a ground
    plane, as `(1 + sin² e) / 2 · sin²(π/2 · sin e)` at elevation e. `omni` has the same gain everywhere."""
    gain_dbi: float | None = Field(None, ge=-30, le=70)
    """At the pattern's peak. If left out: 14.4 for a `yagi`, 4 for a `whip`, 6 for a `turnstile`, 2 for an `omni`."""
    beamwidth_deg: float | None = Field(None, ge=0.5, le=180)
    """Of a `yagi`, between its half-power points. If left out: `180 / √gain`, the gain as a ratio, at most 180."""
    aim_deg: tuple[float, float] | None = None
    """Azimuth and elevation of a `yagi` that is fixed. If left out it is on the rotor, or with no rotor it looks up."""
    length_wavelengths: float = Field(0.5, ge=0.05, le=1.5)
    """Of a `whip`, with its image in the ground plane: 0.5 for a quarter-wave whip, 1.25 for a 5/8."""
    polarisation: Polarisation | None = None
    """If left out: `vertical` for a `whip`, else `circular`. Circular at one end only loses 3 dB. Circular at both
    ends, or vertical at both, loses nothing. Any other pair loses `−10·log cos² Ψ`, Ψ being the angle between station
    and satellite at the Earth's centre."""
    pattern_file: ConfigPath | None = None
    """A CSV file of `degrees, dBi` in place of the built-in pattern and its gain: by angle from the boresight for a
    `yagi`, else by elevation. Rows are joined by straight lines, and the end values hold beyond them."""

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for key, kind in (("beamwidth_deg", "yagi"), ("aim_deg", "yagi"), ("length_wavelengths", "whip")):
            if self.kind != kind and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f'{key} is for kind = "{kind}"; leave it out for a {self.kind}')
        if self.aim_deg is not None and not 0 <= self.aim_deg[1] <= 90:
            raise ValueError("aim_deg is [azimuth, elevation], with the elevation from 0 to 90")
        if self.pattern_file is not None and (self.gain_dbi, self.beamwidth_deg) != (None, None):
            raise ValueError("pattern_file gives the gain and the beamwidth; leave gain_dbi and beamwidth_deg out")
        return self

    @property
    def peak_gain_dbi(self) -> float:
        return _USUAL[self.kind].gain_dbi if self.gain_dbi is None else self.gain_dbi

    @property
    def half_power_width_deg(self) -> float:
        return self.beamwidth_deg or min(180.0, 180 / 10 ** (self.peak_gain_dbi / 20))

    @property
    def wave_polarisation(self) -> Polarisation:
        return self.polarisation or _USUAL[self.kind].polarisation


class GroundEnd(Section):
    antenna: AntennaConfig | None = None
    """If left out: a `yagi` where there is a rotor, else an `omni`."""
    fade_allowance_db: float = Field(1, ge=0, le=60)
    """Taken off the carrier at all times, for Faraday rotation, tumbling and whatever else is not modelled."""

    def antenna_in_use(self, has_rotor: bool) -> AntennaConfig:
        return self.antenna or AntennaConfig(kind="yagi" if has_rotor else "omni")


class UplinkConfig(GroundEnd):
    power_w: float = Field(25, gt=0, le=100_000)
    """Full power, at the transmitter's socket."""
    cable_loss_db: float = Field(3.9, ge=0, le=60)
    """From the transmitter to the antenna."""
    keep_margin_db: float = Field(3, ge=0, le=60)
    """Where the radio can set its power (`radio.min_power_w`), the plan uses the least that leaves this margin."""


class DownlinkConfig(GroundEnd):
    cable_loss_db: float = Field(1.8, ge=0, le=60)
    """From the antenna to the preamp. As a ratio L it weakens the carrier, and makes the noise
    `Tsys = Ta/L + 290·(1 − 1/L) + 290·(F − 1)`."""
    noise_figure_db: float = Field(0.8, ge=0, le=60)
    """Of the preamp, or of the receiver where there is none. As a ratio it is F."""
    antenna_temperature_k: float = Field(44, gt=0, le=1_000_000)
    """Ta, with the satellite at 10° or higher."""
    ground_noise_k: float = Field(0, ge=0, le=1_000_000)
    """Added to Ta with the satellite at 0° or lower, and falling in a straight line to nothing at 10°."""
    bandwidth_khz: float = Field(15, gt=0, le=1_000_000)
    """Of the receiver. A signal further off tune than half of this is lost."""


class SatelliteLinkConfig(Section):
    """The satellite's transmitter and receiver. One antenna pattern serves both."""

    power_w: float = Field(1.5, gt=0, le=100_000)
    """Into its antenna."""
    min_power_w: float = Field(0.01, gt=0, le=100_000)
    """The least that `gsd schedule --for` asks of it."""
    keep_margin_db: float = Field(3, ge=0, le=60)
    """`gsd schedule --for` asks for the least power that leaves this margin on the downlink."""
    antenna: Literal["omni", "dipole"] = "omni"
    """`omni` has the same gain everywhere. `dipole` is a wire that points at the Earth's centre, so that it fades
    overhead: the pattern of a `whip`, θ being the angle at the satellite from its nadir to the station."""
    gain_dbi: float = Field(2, ge=-30, le=70)
    """At the pattern's peak."""
    length_wavelengths: float = Field(0.5, ge=0.05, le=1.5)
    """Of a `dipole`."""
    pattern_file: ConfigPath | None = None
    """A CSV file of `degrees from nadir, dBi`, in place of `antenna` and `gain_dbi`."""
    polarisation: Polarisation = "vertical"
    """`vertical` is linear, from a wire that points at the Earth's centre."""
    noise_figure_db: float = Field(10, ge=0, le=60)
    """Of its receiver. As a ratio F it makes the noise `Tsys = Ta + 290·(F − 1)`."""
    antenna_temperature_k: float = Field(290, gt=0, le=1_000_000)
    """Ta. The antenna looks at the warm Earth."""
    bandwidth_khz: float = Field(20, gt=0, le=1_000_000)
    """Of its receiver. An uplink further off tune than half of this is lost."""
