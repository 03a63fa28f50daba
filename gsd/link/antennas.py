"""Antenna gain by direction, and what a mismatch of polarisation costs."""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gsd.config.link import AntennaConfig, Polarisation, SatelliteLinkConfig
from gsd.errors import InputError
from gsd.link.sight import Sight, separation_deg
from gsd.orbit.earth import Floats
from gsd.text import read_number_rows

# Reflections fill in the nulls of any real antenna.
_FLOOR_DB = -30.0
_ZENITH_DEG = (0.0, 90.0)
_MAX_GAIN_DBI = 70.0


def _relative_db(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, 10 ** (_FLOOR_DB / 10))))


def _wire_power(angle_deg: ArrayLike, length_wavelengths: float) -> Floats:
    angle, phase = np.radians(angle_deg), np.pi * length_wavelengths
    return np.asarray((np.cos(phase * np.cos(angle)) - np.cos(phase)) ** 2 / np.maximum(np.sin(angle) ** 2, 1e-12))


@cache
def _wire_peak(length_wavelengths: float) -> float:
    return float(_wire_power(np.linspace(0, 90, 361), length_wavelengths).max())


def wire_pattern_db(angle_deg: ArrayLike, length_wavelengths: float = 0.5) -> Floats:
    """A thin wire at this angle from its axis, relative to its peak (Neumeister 1990, section 3.2.5)."""
    return _relative_db(_wire_power(angle_deg, length_wavelengths) / _wire_peak(length_wavelengths))


def beam_pattern_db(error_deg: ArrayLike, beamwidth_deg: ArrayLike) -> Floats:
    """A Gaussian main lobe, relative to its peak."""
    return np.asarray(np.maximum(-12 * np.divide(error_deg, beamwidth_deg) ** 2, _FLOOR_DB))


def turnstile_pattern_db(elevation_deg: ArrayLike) -> Floats:
    """Crossed dipoles a quarter wave above a ground plane, relative to the zenith."""
    sine = np.sin(np.radians(elevation_deg))
    return _relative_db((1 + sine**2) / 2 * np.sin(np.pi / 2 * sine) ** 2)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Gain by one angle, from a file."""

    angle_deg: Floats
    gain_dbi: Floats

    def at(self, angle_deg: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(angle_deg, float), self.angle_deg, self.gain_dbi))

    @property
    def beamwidth_deg(self) -> float:
        """Twice the angle at which the gain is first 3 dB below the boresight's."""
        angle_deg = np.arange(0.25, 90.01, 0.05)
        outside = self.at(angle_deg) <= self.at(0) - 3
        return 2 * float(angle_deg[outside.argmax()]) if outside.any() else 180.0


def read_pattern(path: Path) -> Pattern:
    """Rows of `degrees, dBi`, in any order. The file is read again only when it has changed."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check pattern_file in the config.") from None
    return _read_pattern(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=32)
def _read_pattern(path: Path, _modified_ns: int, _size_bytes: int) -> Pattern:
    rows = sorted(set(read_number_rows(path, 2, ("angle|deg|degrees|theta|elevation", "gain([ _]dbi?)?|dbi?"))))
    if len(rows) < 2:
        raise InputError(f"{path}: a pattern needs at least two rows of `degrees, dBi`.")
    angle_deg, gain_dbi = np.array(rows).T
    if (outside := np.abs(angle_deg) > 180).any():
        raise InputError(f"{path}: {angle_deg[outside][0]:g}° is past 180°. Give one half of the pattern, from 0°.")
    if (twice := np.diff(angle_deg) == 0).any():
        raise InputError(f"{path}: {angle_deg[1:][twice][0]:g}° has two gains. Each row is `degrees, dBi`; keep one.")
    if gain_dbi.max() > _MAX_GAIN_DBI:
        raise InputError(f"{path}: {gain_dbi.max():g} dBi is too much. The columns are degrees first, then dBi.")
    return Pattern(angle_deg, gain_dbi)


def is_steered(antenna: AntennaConfig, has_rotor: bool) -> bool:
    return has_rotor and antenna.kind == "yagi" and antenna.aim_deg is None


def beamwidth_deg(antenna: AntennaConfig) -> float:
    return read_pattern(antenna.pattern_file).beamwidth_deg if antenna.pattern_file else antenna.half_power_width_deg


def ground_gain_dbi(antenna: AntennaConfig, sight: Sight, rotor_error_deg: ArrayLike | None = None) -> Floats:
    """Towards the satellite. `rotor_error_deg` is how far the rotor points from it, or None with no rotor."""
    angle_deg: ArrayLike = sight.elevation_deg
    if rotor_error_deg is not None and is_steered(antenna, has_rotor=True):
        angle_deg = rotor_error_deg
    elif antenna.kind == "yagi":
        angle_deg = separation_deg(sight.azimuth_deg, sight.elevation_deg, *(antenna.aim_deg or _ZENITH_DEG))
    if antenna.pattern_file:
        return read_pattern(antenna.pattern_file).at(angle_deg)
    match antenna.kind:
        case "yagi":
            relative_db = beam_pattern_db(angle_deg, antenna.half_power_width_deg)
        case "whip":
            relative_db = wire_pattern_db(90 - sight.elevation_deg, antenna.length_wavelengths)
        case "turnstile":
            relative_db = turnstile_pattern_db(sight.elevation_deg)
        case "omni":
            relative_db = np.zeros(())
    return antenna.peak_gain_dbi + relative_db


def satellite_gain_dbi(link: SatelliteLinkConfig, sight: Sight) -> Floats:
    """Towards the station."""
    if link.pattern_file:
        return read_pattern(link.pattern_file).at(sight.nadir_angle_deg)
    if link.antenna == "dipole":
        return link.gain_dbi + wire_pattern_db(sight.nadir_angle_deg, link.length_wavelengths)
    return np.asarray(link.gain_dbi, float)


def polarisation_loss_db(ground: Polarisation, satellite: Polarisation, sight: Sight) -> Floats:
    """Two vertical wires always lie in one plane; other linear antennas tilt apart with the central angle."""
    if ground == satellite != "linear":
        return np.zeros(())
    if "circular" in (ground, satellite):
        return np.asarray(3.0)
    return -_relative_db(np.cos(np.radians(sight.central_angle_deg)) ** 2)
