"""The line from station to satellite, as far as a link budget needs it. The Earth is a sphere here."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gsd.orbit.earth import Floats

EARTH_RADIUS_KM = 6378.0


def slant_range_km(altitude_km: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Cakaj (2011): d = Re·(√(((H + Re)/Re)² − cos² ε) − sin ε)."""
    elevation = np.radians(elevation_deg)
    radius = 1 + np.asarray(altitude_km, float) / EARTH_RADIUS_KM
    return np.asarray(EARTH_RADIUS_KM * (np.sqrt(radius**2 - np.cos(elevation) ** 2) - np.sin(elevation)))


def separation_deg(
    azimuth_deg: ArrayLike, elevation_deg: ArrayLike, other_azimuth_deg: ArrayLike, other_elevation_deg: ArrayLike
) -> Floats:
    """The angle between two directions. Holds for elevations past 90° too."""
    one, other = np.radians(elevation_deg), np.radians(other_elevation_deg)
    turn = np.radians(np.subtract(azimuth_deg, other_azimuth_deg))
    cosine = np.sin(one) * np.sin(other) + np.cos(one) * np.cos(other) * np.cos(turn)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


@dataclass(frozen=True, eq=False)
class Sight:
    """Arrays of any shape, as long as they broadcast."""

    azimuth_deg: Floats
    elevation_deg: Floats
    range_km: Floats

    @classmethod
    def from_altitude(cls, altitude_km: ArrayLike, elevation_deg: ArrayLike, azimuth_deg: ArrayLike = 0.0) -> Self:
        range_km = slant_range_km(altitude_km, elevation_deg)
        return cls(np.asarray(azimuth_deg, float), np.asarray(elevation_deg, float), range_km)

    @cached_property
    def nadir_angle_deg(self) -> Floats:
        """At the satellite, from the Earth's centre to the station."""
        elevation = np.radians(self.elevation_deg)
        along_km = self.range_km + EARTH_RADIUS_KM * np.sin(elevation)
        return np.asarray(np.degrees(np.arctan2(EARTH_RADIUS_KM * np.cos(elevation), along_km)))

    @property
    def central_angle_deg(self) -> Floats:
        """At the Earth's centre, from the station to the satellite."""
        return np.asarray(90 - self.elevation_deg - self.nadir_angle_deg)
