"""The radio channel: the margin of one frame, and from that the chance that it arrives."""

import math

import numpy as np

from sim.spec import Antenna, End, Mode
from sim.truth import Place

LIGHT_KM_S = 299_792.458
_EARTH_KM = 6378.0
_NULL_DB = -30.0


def angle_deg(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Between two directions, each an azimuth and an elevation."""
    vectors = []
    for azimuth_deg, elevation_deg in (one, other):
        azimuth, elevation = math.radians(azimuth_deg), math.radians(elevation_deg)
        vectors.append(
            (math.cos(elevation) * math.cos(azimuth), math.cos(elevation) * math.sin(azimuth), math.sin(elevation))
        )
    return math.degrees(2 * math.asin(min(math.dist(*vectors) / 2, 1)))


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


def _wire(theta: float, length: float) -> float:
    return (
        (math.cos(math.pi * length * math.cos(theta)) - math.cos(math.pi * length)) / max(math.sin(theta), 1e-6)
    ) ** 2


def _gain_dbi(antenna: Antenna, degrees: float) -> float:
    """By the angle from the boresight for a beam, from the axis for a dipole, and by elevation for the others."""
    if antenna.pattern:
        return float(np.interp(degrees, [at for at, _ in antenna.pattern], [gain for _, gain in antenna.pattern]))
    angle, length = math.radians(degrees), antenna.length_wavelengths
    below_peak_db = 0.0
    if antenna.kind == "yagi":
        below_peak_db = -12 * (degrees / antenna.beamwidth_deg) ** 2
    elif antenna.kind in ("dipole", "whip"):
        lobes = [math.pi / 2] if length <= 1.25 else [math.radians(each) for each in range(1, 91)]
        theta = angle if antenna.kind == "dipole" else math.pi / 2 - angle
        below_peak_db = _db(_wire(theta, length) / max(_wire(lobe, length) for lobe in lobes))
    elif antenna.kind == "turnstile":
        below_peak_db = _db((1 + math.sin(angle) ** 2) / 2 * math.sin(math.pi / 2 * math.sin(angle)) ** 2)
    return antenna.gain_dbi + max(below_peak_db, _NULL_DB)


def margin_db(
    ground: End,
    space: End,
    *,
    upwards: bool,
    place: Place,
    rotor_deg: tuple[float, float] | None,
    frequency_hz: float,
    mistuning_hz: float,
    mode: Mode,
) -> float:
    sender, receiver = (ground, space) if upwards else (space, ground)
    if abs(mistuning_hz) > receiver.bandwidth_hz / 2:
        return -math.inf
    elevation = math.radians(place.elevation_deg)
    radius_km = math.sqrt(place.range_km**2 + _EARTH_KM**2 + 2 * place.range_km * _EARTH_KM * math.sin(elevation))
    nadir = math.asin(min(_EARTH_KM * math.cos(elevation) / radius_km, 1))
    antenna, ground_deg = ground.antenna, place.elevation_deg
    if antenna.kind == "yagi":
        ground_deg = angle_deg(place[:2], antenna.aim_deg or rotor_deg or (0, 90))
    waves = {antenna.polarisation, space.antenna.polarisation}
    if waves in ({"circular"}, {"vertical"}):
        polarisation_db = 0.0
    else:
        polarisation_db = -3.0 if "circular" in waves else max(_db(math.sin(elevation + nadir) ** 2), _NULL_DB)
    wavelength_km = LIGHT_KM_S / frequency_hz
    carrier_dbw = (
        _db(sender.power_w * (wavelength_km / (4 * math.pi * place.range_km)) ** 2)
        + _gain_dbi(antenna, ground_deg)
        + _gain_dbi(space.antenna, math.degrees(nadir))
        + polarisation_db
        - ground.cable_loss_db
        - ground.fade_db
    )
    cable = 10 ** (-receiver.cable_loss_db / 10)
    antenna_k = receiver.antenna_k + receiver.ground_k * min(max(1 - place.elevation_deg / 10, 0), 1)
    noise_k = antenna_k * cable + 290 * (10 ** (receiver.noise_figure_db / 10) - cable)
    discriminator = 1 + 3 * (mistuning_hz / 7200) ** 2
    return carrier_dbw - _db(1.380649e-23 * noise_k * mode.bit_rate * discriminator) - mode.required_ebn0_db


def arrival_chance(margin_db: float, frame: bytes) -> float:
    bit_errors = math.erfc(math.sqrt(10 ** ((margin_db + 11.5) / 10) / 2)) / 2
    return (1 - bit_errors) ** (8 * (len(frame) + 3))
