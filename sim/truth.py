"""Where a satellite really is, by Skyfield."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.nutationlib import iau2000b_radians

from sim.spec import SatelliteSpec, StationSpec

_STEP_S = 3
_CHUNK_STEPS = 300
_SCAN_STEP_S = 60
_SCAN_STEPS = 720
# Between two steps of a scan, no satellite climbs from this far down into view.
NEAR_DEG = -5.0


class Place(NamedTuple):
    azimuth_deg: float
    elevation_deg: float
    range_km: float
    range_rate_km_s: float


@cache
def _timescale() -> Any:
    return load.timescale()


class Truth:
    def __init__(self, satellite: SatelliteSpec, station: StationSpec) -> None:
        self._late_s = satellite.late_s
        self._site = wgs84.latlon(station.latitude_deg, station.longitude_deg, station.altitude_m)
        self._sight = EarthSatellite.from_omm(_timescale(), {**satellite.omm, "NORAD_CAT_ID": 1}) - self._site
        self._chunk: tuple[int, list[list[float]]] = (-1, [])
        self._scan: tuple[int, list[float]] = (-1, [])

    def at(self, utc_s: float) -> Place:
        step, part = divmod(utc_s / _STEP_S, 1)
        chunk, index = divmod(int(step), _CHUNK_STEPS)
        if chunk != self._chunk[0]:
            self._chunk = chunk, self._rows((chunk * _CHUNK_STEPS + np.arange(_CHUNK_STEPS + 1)) * _STEP_S).tolist()
        (n0, e0, u0, r0), (n1, e1, u1, r1) = self._chunk[1][index : index + 2]
        north, east, up = n0 + (n1 - n0) * part, e0 + (e1 - e0) * part, u0 + (u1 - u0) * part
        level = math.hypot(north, east)
        return Place(
            math.degrees(math.atan2(east, north)) % 360,
            math.degrees(math.atan2(up, level)),
            math.hypot(level, up),
            r0 + (r1 - r0) * part,
        )

    def far_for_s(self, utc_s: float) -> float:
        """For how long at least it stays well below the horizon; 0 if it is near."""
        scan, index = divmod(int(utc_s // _SCAN_STEP_S), _SCAN_STEPS)
        if scan != self._scan[0]:
            north, east, up, _ = self._rows((scan * _SCAN_STEPS + np.arange(_SCAN_STEPS + 1)) * _SCAN_STEP_S).T
            self._scan = scan, np.degrees(np.arctan2(up, np.hypot(north, east))).tolist()
        near = next((at for at in range(index, _SCAN_STEPS + 1) if self._scan[1][at] > NEAR_DEG), _SCAN_STEPS + 1)
        return max((scan * _SCAN_STEPS + near - 1) * _SCAN_STEP_S - utc_s, 0)

    def _rows(self, utc_s: Any) -> Any:
        day, second = np.divmod(utc_s - self._late_s, 86400)
        time = _timescale().utc(1970, 1, 1 + day, 0, 0, second)
        # Skyfield's documented short cut, good to a milliarcsecond.
        time._nutation_angles_radians = iau2000b_radians(time)
        position, velocity = self._sight.at(time).frame_xyz_and_velocity(self._site)
        rate_km_s = (position.km * velocity.km_per_s).sum(axis=0) / np.linalg.norm(position.km, axis=0)
        # A decayed satellite is nowhere: put it under our feet.
        rows = np.vstack([position.km, rate_km_s]).T
        rows[np.isnan(rows).any(axis=1)] = (0, 0, -6378, 0)
        return rows
