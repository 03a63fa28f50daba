"""The pass table: everything that the station does in a pass, worked out beforehand as arrays."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gsd.config.link import GroundEnd
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.identify.aim import Cluster, aim_deg
from gsd.link.antennas import beam_pattern_db, beamwidth_deg, is_steered
from gsd.link.budget import downlink_budget, uplink_budget
from gsd.link.capacity import downlink_rate_bytes_s
from gsd.orbit.earth import Flags, Floats
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import Look, downlink_hz, look, uplink_hz
from gsd.orbit.site import site_of, transmit_horizon_of
from gsd.plan.dial import plan_dial
from gsd.plan.modes import COMMAND_S, plan_modes, plan_power
from gsd.plan.rates import USABLE_MARGIN_DB, can_send, link_rates, sight_of, tunes, untuned_errors_hz
from gsd.plan.rotor_path import RotorPath, Rows, plan_commands, plan_path

Dial = NDArray[np.int64]

_COMMAND_MARGIN_DB = 1.0
# Less would trip on the dead band and the jitter of the readings.
_TIGHTEST_LIMIT_DEG = 8.0


@dataclass(frozen=True)
class Correction:
    """What measurements have shown."""

    late_s: float = 0.0
    offset_hz: float = 0.0
    """To add to the receiver's dial."""


@dataclass(frozen=True, eq=False)
class PassTable:
    """Arrays with a value for each row. Those of an uplink or a rotor are None where there is none."""

    time_s: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    range_km: Floats
    range_rate_km_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_km: Floats
    downlink_hz: Floats
    """At the antenna."""
    uplink_hz: Floats | None
    downlink_dial_hz: Dial
    uplink_dial_hz: Dial | None
    downlink_margin_db: Floats
    uplink_margin_db: Floats | None
    rotor_azimuth_deg: Floats | None
    rotor_elevation_deg: Floats | None
    rotor_command_azimuth_deg: Floats | None
    rotor_command_elevation_deg: Floats | None
    mode: Rows
    power_share: Floats
    may_transmit: Flags
    """The satellite is above the transmit mask."""
    usable: Flags
    """A frame sent should be answered."""
    capacity_bytes: int
    pointing_limit_deg: float
    """Further off than this, the antenna is not on the satellite."""
    downlink_shift_hz: float
    """Dial minus frequency at the antenna, by the config alone."""
    learnt_offset_hz: float = 0.0
    """What measurements add to that."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @cached_property
    def _grid(self) -> tuple[float, float, int]:
        return self.time_s.item(0), self.time_s.item(1) - self.time_s.item(0), len(self.time_s) - 1

    def row_at(self, time_s: float) -> int:
        """The last row at or before this time; the first or the last outside the table."""
        start_s, step_s, last = self._grid
        return min(max(int((time_s - start_s) / step_s), 0), last)


def row_times_s(start_s: float, end_s: float, step_s: float) -> Floats:
    """From the start in equal steps, and then the end."""
    return np.append(start_s + step_s * np.arange(max(math.ceil((end_s - start_s) / step_s - 1e-3), 1)), end_s)


def build_table(
    config: Config,
    satellite: SatelliteConfig,
    elements: Elements,
    start_s: float,
    end_s: float,
    step_s: float = 1.0,
    *,
    correction: Correction = Correction(),
    rotor_from_deg: tuple[float, float] | None = None,
) -> PassTable:
    """`rotor_from_deg` is where the rotor stands, if the pass is joined with no time to get ready."""
    config = config.for_entry(satellite)
    radio, site = config.radio, site_of(config.station)
    time_s = row_times_s(start_s, max(end_s, start_s + 1e-3), step_s)
    seen = look(elements, site, time_s - correction.late_s)
    mask = transmit_horizon_of(config.station)
    # No measurement can make the station send where the elements alone would not.
    views: tuple[Look, ...] = (seen, look(elements, site, time_s)) if correction.late_s else (seen,)
    if isinstance(elements, Cluster):
        views += (look(elements.later(-elements.moved_s), site, time_s),)
    may_transmit = np.logical_and.reduce([view.elevation_deg >= mask.elevation_deg(view.azimuth_deg) for view in views])

    limit_deg = max(_beamwidth_deg(config, config.uplink) / 2, _TIGHTEST_LIMIT_DEG)
    narrowest_deg = min(_beamwidth_deg(config, config.uplink), _beamwidth_deg(config, config.downlink), 100)
    aim = seen.azimuth_deg, seen.elevation_deg
    # Once this pass has shown where the satellite is, the other candidates no longer matter.
    if isinstance(elements, Cluster) and not correction.late_s:
        aim = aim_deg(elements, site, time_s, narrowest_deg)
    path = _rotor_path(config, satellite, time_s, seen, aim, limit_deg, rotor_from_deg)
    commands = None
    if config.rotor and path:
        commands = plan_commands(config.rotor, time_s, path, narrowest_deg)
    error_deg = path.error_deg if path else np.zeros_like(time_s)
    on_target = may_transmit & (error_deg <= limit_deg)

    tunes_down, tunes_up = tunes(config)
    down_hz = downlink_hz(satellite.downlink_mhz * 1e6, seen.range_rate_km_s)
    down_shift_hz = radio.downlink_offset_hz - radio.downlink_transverter_mhz * 1e6
    wanted_hz = down_hz + correction.offset_hz if tunes_down else np.full_like(time_s, satellite.downlink_mhz * 1e6)
    down_dial_hz = plan_dial(wanted_hz + down_shift_hz, radio.step_hz, radio.tolerance_hz)
    up_hz = up_dial_hz = None
    if satellite.uplink_mhz is not None:
        up_hz = uplink_hz(satellite.uplink_mhz * 1e6, seen.range_rate_km_s)
        wanted_hz = up_hz if tunes_up else np.full_like(time_s, satellite.uplink_mhz * 1e6)
        up_shift_hz = radio.uplink_offset_hz - radio.uplink_transverter_mhz * 1e6
        up_dial_hz = plan_dial(wanted_hz + up_shift_hz, radio.step_hz, radio.tolerance_hz)
    link = _plan_link(
        config, satellite, time_s, seen, error_deg, on_target, np.diff(down_dial_hz, append=down_dial_hz[-1]) != 0
    )

    return PassTable(
        time_s=time_s,
        azimuth_deg=seen.azimuth_deg,
        elevation_deg=seen.elevation_deg,
        range_km=seen.range_km,
        range_rate_km_s=seen.range_rate_km_s,
        latitude_deg=seen.latitude_deg,
        longitude_deg=seen.longitude_deg,
        altitude_km=seen.altitude_km,
        downlink_hz=down_hz,
        uplink_hz=up_hz,
        downlink_dial_hz=down_dial_hz,
        uplink_dial_hz=up_dial_hz,
        downlink_margin_db=link.downlink_margin_db,
        uplink_margin_db=link.uplink_margin_db,
        rotor_azimuth_deg=path.azimuth_deg if path else None,
        rotor_elevation_deg=path.elevation_deg if path else None,
        rotor_command_azimuth_deg=commands[0] if commands else None,
        rotor_command_elevation_deg=commands[1] if commands else None,
        mode=link.mode,
        power_share=link.power_share,
        may_transmit=may_transmit,
        usable=link.usable,
        capacity_bytes=link.capacity_bytes * satellite.carries_bytes,
        pointing_limit_deg=limit_deg,
        downlink_shift_hz=down_shift_hz,
        learnt_offset_hz=correction.offset_hz,
    )


def _beamwidth_deg(config: Config, end: GroundEnd) -> float:
    """Of an antenna on the rotor. Any other is never off target."""
    antenna = end.antenna_in_use(config.rotor is not None)
    return beamwidth_deg(antenna) if is_steered(antenna, config.rotor is not None) else 360.0


def _rotor_path(
    config: Config,
    satellite: SatelliteConfig,
    time_s: Floats,
    seen: Look,
    aim: tuple[Floats, Floats],
    limit_deg: float,
    from_deg: tuple[float, float] | None,
) -> RotorPath | None:
    if config.rotor is None:
        return None

    def loss(rows: Rows, error_deg: Floats) -> Floats:
        rates = link_rates(config, satellite, seen)
        margin_db, bit_rate = rates.downlink_margin_db[rows, None], satellite.all_modes[0].data_rate
        worse_db = margin_db + beam_pattern_db(error_deg, _beamwidth_deg(config, config.downlink))
        lost = downlink_rate_bytes_s(margin_db, bit_rate) - downlink_rate_bytes_s(worse_db, bit_rate)
        return np.asarray(lost + rates.uplink_bytes_s[rows, None] * (error_deg > limit_deg))

    return plan_path(config.rotor, time_s, *aim, loss, from_deg)


@dataclass(frozen=True, eq=False)
class _Link:
    mode: Rows
    power_share: Floats
    downlink_margin_db: Floats
    uplink_margin_db: Floats | None
    usable: Flags
    capacity_bytes: int


def _plan_link(
    config: Config,
    satellite: SatelliteConfig,
    time_s: Floats,
    seen: Look,
    rotor_error_deg: Floats,
    on_target: Flags,
    retuned: Flags,
) -> _Link:
    sight, modes, rows = sight_of(seen), satellite.all_modes, np.arange(len(time_s))
    down_error_hz, up_error_hz = untuned_errors_hz(config, satellite, seen)
    down = downlink_budget(config, satellite, sight, rotor_error_deg, down_error_hz)
    down_db = np.array([down.margin_db(each) for each in modes])
    row_s = np.diff(time_s, append=time_s[-1])
    bit_rates = np.array([[each.data_rate] for each in modes])
    carried = downlink_rate_bytes_s(down_db, bit_rates, retuned / np.maximum(row_s, 1e-3)) * row_s
    mode, share = np.zeros_like(rows), np.ones_like(time_s)
    if satellite.uplink_mhz is None:
        return _Link(mode, share, down_db[0], None, down_db[0] >= USABLE_MARGIN_DB, round(carried[0].sum()))

    up = uplink_budget(config, satellite, sight, rotor_error_deg, up_error_hz)
    up_db = np.array([up.margin_db(each) for each in modes])
    changing = np.zeros(len(rows), bool)
    if len(modes) > 1 and can_send(config, satellite):
        change_rows = math.ceil((satellite.mode_change_s + COMMAND_S) / row_s[0])
        # The interlock needs a row to spare on either side.
        clear = on_target & np.roll(on_target, 2) & np.roll(on_target, -2) & (rows > 2)
        mode = plan_modes(carried, clear & (up_db >= _COMMAND_MARGIN_DB), change_rows)
        for row in np.flatnonzero(np.diff(mode, prepend=0)):
            changing[row : row + change_rows] = True
    # A command goes out in the mode before, and has to get through too.
    share = np.where(changing, 1.0, plan_power(config, up_db[mode, rows]))
    down_margin_db, up_margin_db = down_db[mode, rows], up_db[mode, rows] + 10 * np.log10(share)
    usable = (np.minimum(down_margin_db, up_margin_db) >= USABLE_MARGIN_DB) & on_target & ~changing
    return _Link(mode, share, down_margin_db, up_margin_db, usable, round(carried[mode, rows][~changing].sum()))
