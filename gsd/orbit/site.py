"""Where the station is, and how much sky it sees."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gsd.errors import InputError
from gsd.orbit.earth import ECCENTRICITY_SQUARED, EQUATOR_RADIUS_KM, Floats
from gsd.text import read_numbered_rows
from gsd.typed.places import read_place

if TYPE_CHECKING:
    from gsd.config.station import StationConfig

Skyline = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Site:
    """A place on the WGS 84 ellipsoid. North and east are positive."""

    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0.0

    def __post_init__(self) -> None:
        if not -90 <= self.latitude_deg <= 90:
            raise InputError(f"A latitude of {self.latitude_deg:g}° is not between -90 and 90. Latitude comes first.")
        if not -180 <= self.longitude_deg <= 360:
            raise InputError(f"A longitude of {self.longitude_deg:g}° is not between -180 and 360.")
        if not -500 <= self.altitude_m <= 10_000:
            raise InputError(f"An altitude of {self.altitude_m:g} m is not between -500 and 10000.")

    @cached_property
    def meridian_km(self) -> tuple[float, float]:
        """Distance from the Earth's axis, and from the plane of the equator."""
        sine, cosine = math.sin(math.radians(self.latitude_deg)), math.cos(math.radians(self.latitude_deg))
        normal_km = EQUATOR_RADIUS_KM / math.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
        height_km = self.altitude_m / 1000
        return (normal_km + height_km) * cosine, (normal_km * (1 - ECCENTRICITY_SQUARED) + height_km) * sine


def parse_site(text: str) -> Site:
    """From `37.23,-80.42`, `37°14'N 80°25'W` or a locator such as `EM97sf`, with an optional altitude."""
    return Site(*read_place(text))


@dataclass(frozen=True)
class Horizon:
    """A flat mask and a skyline of (azimuth, elevation) points joined by straight lines. The higher one counts."""

    min_elevation_deg: float = 0.0
    skyline: Skyline = ()

    def __post_init__(self) -> None:
        if not -90 < self.min_elevation_deg < 90:
            raise InputError(f"A minimum elevation of {self.min_elevation_deg:g}° is not between -90 and 90.")
        for count, point in enumerate(self.skyline, 1):
            _check_point(point, f"skyline, point {count}")

    @cached_property
    def outline_deg(self) -> tuple[Floats, Floats]:
        """The skyline's azimuths, ascending through three turns from −360°, and the elevations there."""
        points = [(az if 0 <= az <= 360 else az % 360, el) for az, el in self.skyline] or [(0.0, -90.0)]
        # Two points at one azimuth are a wall, and their order says which side is high.
        if sum(np.sign(b[0] - a[0]) for a, b in pairwise(points)) < 0:
            points.reverse()
        azimuth_deg, elevation_deg = np.array(sorted(points, key=lambda point: point[0]), float).T
        return np.concatenate([azimuth_deg - 360, azimuth_deg, azimuth_deg + 360]), np.tile(elevation_deg, 3)

    @property
    def lowest_deg(self) -> float:
        return max(self.min_elevation_deg, min((point[1] for point in self.skyline), default=-90.0))

    def elevation_deg(self, azimuth_deg: ArrayLike) -> Floats:
        """The least elevation that is in view at each azimuth."""
        skyline_deg = np.interp(np.asarray(azimuth_deg, float) % 360, *self.outline_deg)
        return np.asarray(np.maximum(skyline_deg, self.min_elevation_deg))


def _check_point(point: tuple[float, ...], place: str) -> None:
    if not (-360 <= point[0] <= 720 and -90 <= point[1] <= 90):
        raise InputError(
            f"{place}: {point[0]:g}, {point[1]:g} is not an azimuth (0 to 360) and then an elevation (up to 90)."
        )


def read_skyline(path: str | os.PathLike[str]) -> Skyline:
    """From a CSV file of azimuth and elevation in degrees."""
    rows = read_numbered_rows(
        Path(path), 2, ("az|azi|azim|azimuth?|bearing", r"(min\w*[ _.]*)?(el|elev|elevation|alt|altitude)")
    )
    for line, row in rows.items():
        _check_point(row, f"{path}, line {line}")
    return tuple((row[0], row[1]) for row in rows.values())


def site_of(station: "StationConfig") -> Site:
    return Site(*station.position_deg, station.altitude_m)


def horizon_of(station: "StationConfig") -> Horizon:
    skyline = station.skyline
    return Horizon(station.min_elevation_deg, read_skyline(skyline) if isinstance(skyline, Path) else skyline)


def transmit_horizon_of(station: "StationConfig") -> Horizon:
    return Horizon(max(station.min_elevation_deg, station.transmit_min_elevation_deg), horizon_of(station).skyline)
