"""What a link would carry, with no rotor path or dial worked out: quick enough for every pass of a week."""

from dataclasses import dataclass

import numpy as np

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.link.budget import downlink_budget, uplink_budget
from gsd.link.capacity import downlink_rate_bytes_s, uplink_rate_bytes_s
from gsd.link.sight import Sight
from gsd.orbit.earth import Floats
from gsd.orbit.geometry import LIGHT_KM_S, Look, downlink_hz, uplink_hz
from gsd.plan.dial import retunes_per_s

USABLE_MARGIN_DB = -1.0
"""Below this, more than half of all full frames are lost."""


@dataclass(frozen=True, eq=False)
class Rates:
    """File bytes a second, in the best mode that the station can reach."""

    downlink_bytes_s: Floats
    uplink_bytes_s: Floats
    downlink_margin_db: Floats


def can_send(config: Config, satellite: SatelliteConfig) -> bool:
    return satellite.takes_frames and config.can_send_to(satellite) and not config.radio.receive_only


def tunes(config: Config) -> tuple[bool, bool]:
    """Whether the station follows the Doppler shift of the downlink, and of the uplink."""
    radio = config.radio
    return radio.driver != "fixed" and not radio.afc, radio.driver != "fixed" and radio.tune_uplink


def untuned_errors_hz(config: Config, satellite: SatelliteConfig, seen: Look) -> tuple[Floats, Floats]:
    """How far off the downlink and the uplink are for want of tuning."""
    radio, rate_km_s = config.radio, seen.range_rate_km_s
    tunes_down, tunes_up = tunes(config)
    down_hz = up_hz = np.zeros_like(rate_km_s)
    fixed = radio.driver == "fixed"
    if not tunes_down:
        dial_mhz = radio.downlink_mhz if fixed and radio.downlink_mhz else satellite.downlink_mhz
        # AFC takes out the Doppler shift, but cannot reach another channel.
        signal_hz = downlink_hz(satellite.downlink_mhz * 1e6, rate_km_s * (not radio.afc))
        down_hz = signal_hz - dial_mhz * 1e6
    if not tunes_up and satellite.uplink_mhz:
        dial_mhz = radio.uplink_mhz if fixed and radio.uplink_mhz else satellite.uplink_mhz
        up_hz = dial_mhz * 1e6 - uplink_hz(satellite.uplink_mhz * 1e6, rate_km_s)
    return down_hz, up_hz


def sight_of(seen: Look) -> Sight:
    return Sight(seen.azimuth_deg, seen.elevation_deg, seen.range_km)


def link_rates(config: Config, satellite: SatelliteConfig, seen: Look) -> Rates:
    sight = sight_of(seen)
    rotor_error_deg = np.zeros(())
    if config.rotor is not None:
        rotor_error_deg = np.abs(seen.elevation_deg - seen.elevation_deg.clip(*config.rotor.elevation_range_deg))
    down_error_hz, up_error_hz = untuned_errors_hz(config, satellite, seen)
    retunes = np.zeros(())
    if tunes(config)[0]:
        drift_hz_s = seen.range_acceleration_km_s2 * (satellite.downlink_mhz * 1e6 / LIGHT_KM_S)
        retunes = retunes_per_s(drift_hz_s, config.radio.step_hz, config.radio.tolerance_hz)
    sends = can_send(config, satellite)
    down = downlink_budget(config, satellite, sight, rotor_error_deg, down_error_hz)
    up = uplink_budget(config, satellite, sight, rotor_error_deg, up_error_hz) if sends else None

    best: Rates | None = None
    for mode in satellite.all_modes[: None if sends else 1]:
        margin_db = down.margin_db(mode)
        rates = Rates(
            downlink_rate_bytes_s(margin_db, mode.data_rate, retunes),
            uplink_rate_bytes_s(up.margin_db(mode), margin_db, mode.data_rate) if up else np.zeros_like(margin_db),
            margin_db,
        )
        if best is not None:
            better = rates.downlink_bytes_s > best.downlink_bytes_s
            rates = Rates(
                *(np.where(better, *pair) for pair in zip(vars(rates).values(), vars(best).values(), strict=True))
            )
        best = rates
    assert best is not None
    return best
