"""The link budget in each direction, term by term (Neumeister 1990, section 2.3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gsd.config.link import DownlinkConfig, UplinkConfig
from gsd.config.model import Config
from gsd.config.satellite import ModeConfig, SatelliteConfig
from gsd.link.antennas import ground_gain_dbi, polarisation_loss_db, satellite_gain_dbi
from gsd.link.modem import mistuning_loss_db
from gsd.link.sight import Sight
from gsd.orbit.earth import Floats
from gsd.orbit.geometry import LIGHT_KM_S

_BOLTZMANN_J_K = 1.380649e-23
_ROOM_K = 290.0
_GROUND_NOISE_BELOW_DEG = 10.0


@dataclass(frozen=True, eq=False)
class Budget:
    """One direction. Losses are positive, and the arrays broadcast against each other."""

    frequency_mhz: float
    power_dbw: float
    cable_loss_db: float
    ground_gain_dbi: Floats
    path_loss_db: Floats
    polarisation_loss_db: Floats
    fade_allowance_db: float
    satellite_gain_dbi: Floats
    noise_temperature_k: Floats
    bandwidth_hz: float
    mistuning_loss_db: Floats

    @property
    def carrier_dbw(self) -> Floats:
        gains_db = self.power_dbw + self.ground_gain_dbi + self.satellite_gain_dbi
        return gains_db - self.cable_loss_db - self.fade_allowance_db - self.polarisation_loss_db - self.path_loss_db

    @property
    def noise_dbw(self) -> Floats:
        return np.asarray(10 * np.log10(_BOLTZMANN_J_K * self.bandwidth_hz * self.noise_temperature_k))

    def ebn0_db(self, bit_rate: ArrayLike) -> Floats:
        spread_db = 10 * np.log10(np.divide(self.bandwidth_hz, bit_rate))
        return np.asarray(self.carrier_dbw - self.noise_dbw + spread_db - self.mistuning_loss_db)

    def margin_db(self, mode: ModeConfig) -> Floats:
        return self.ebn0_db(mode.data_rate) - mode.required_ebn0_db


def path_loss_db(range_km: ArrayLike, frequency_mhz: float) -> Floats:
    """In free space: (4π·d/λ)²."""
    return np.asarray(20 * np.log10(np.multiply(range_km, 4 * math.pi * frequency_mhz * 1e6 / LIGHT_KM_S)))


def system_temperature_k(antenna_k: ArrayLike, cable_loss_db: float, noise_figure_db: float) -> Floats:
    """At the preamp's input: Ta/L + 290·(1 − 1/L) + 290·(F − 1)."""
    loss, factor = 10 ** (cable_loss_db / 10), 10 ** (noise_figure_db / 10)
    return np.asarray(np.divide(antenna_k, loss) + _ROOM_K * (1 - 1 / loss) + _ROOM_K * (factor - 1))


def downlink_budget(
    config: Config,
    satellite: SatelliteConfig,
    sight: Sight,
    rotor_error_deg: ArrayLike = 0.0,
    mistuning_hz: ArrayLike = 0.0,
) -> Budget:
    end = config.downlink
    near_ground = np.clip(1 - sight.elevation_deg / _GROUND_NOISE_BELOW_DEG, 0, 1)
    antenna_k = end.antenna_temperature_k + end.ground_noise_k * near_ground
    receiver = _Receiver(system_temperature_k(antenna_k, end.cable_loss_db, end.noise_figure_db), end.bandwidth_khz)
    transmitter = _Transmitter(satellite.downlink_mhz, satellite.link.power_w)
    return _budget(config, satellite, end, transmitter, receiver, sight, rotor_error_deg, mistuning_hz)


def uplink_budget(
    config: Config,
    satellite: SatelliteConfig,
    sight: Sight,
    rotor_error_deg: ArrayLike = 0.0,
    mistuning_hz: ArrayLike = 0.0,
) -> Budget:
    """At full power. The satellite must have an uplink."""
    if satellite.uplink_mhz is None:
        raise ValueError(f"{satellite.label} has no uplink_mhz")
    link = satellite.link
    receiver = _Receiver(system_temperature_k(link.antenna_temperature_k, 0, link.noise_figure_db), link.bandwidth_khz)
    transmitter = _Transmitter(satellite.uplink_mhz, config.uplink.power_w)
    return _budget(config, satellite, config.uplink, transmitter, receiver, sight, rotor_error_deg, mistuning_hz)


@dataclass(frozen=True)
class _Transmitter:
    frequency_mhz: float
    power_w: float


@dataclass(frozen=True)
class _Receiver:
    temperature_k: Floats
    bandwidth_khz: float


def _budget(
    config: Config,
    satellite: SatelliteConfig,
    end: UplinkConfig | DownlinkConfig,
    transmitter: _Transmitter,
    receiver: _Receiver,
    sight: Sight,
    rotor_error_deg: ArrayLike,
    mistuning_hz: ArrayLike,
) -> Budget:
    has_rotor = config.rotor is not None
    antenna = end.antenna_in_use(has_rotor)
    return Budget(
        frequency_mhz=transmitter.frequency_mhz,
        power_dbw=10 * math.log10(transmitter.power_w),
        cable_loss_db=end.cable_loss_db,
        ground_gain_dbi=ground_gain_dbi(antenna, sight, rotor_error_deg if has_rotor else None),
        path_loss_db=path_loss_db(sight.range_km, transmitter.frequency_mhz),
        polarisation_loss_db=polarisation_loss_db(antenna.wave_polarisation, satellite.link.polarisation, sight),
        fade_allowance_db=end.fade_allowance_db,
        satellite_gain_dbi=satellite_gain_dbi(satellite.link, sight),
        noise_temperature_k=receiver.temperature_k,
        bandwidth_hz=receiver.bandwidth_khz * 1e3,
        mistuning_loss_db=mistuning_loss_db(mistuning_hz, receiver.bandwidth_khz * 1e3),
    )
