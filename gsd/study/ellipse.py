"""The long-run share of time that a satellite is in view, by integration (Bourke 1965).

Seen from the turning Earth, every longitude is equally likely at each point of the ellipse. So the share is the mean,
over one orbit, of the part of the satellite's circle of latitude that lies inside the station's cone of view.
The Earth is a sphere here, and the perigee stands still.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gsd.link.sight import EARTH_RADIUS_KM, slant_range_km
from gsd.orbit.earth import Floats

# The integrand has square-root corners where the cone is entered, so a plain fine grid beats a high-order rule.
_ANOMALY_RAD = (np.arange(7200) + 0.5) * 2 * np.pi / 7200


def central_angle_rad(altitude_km: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """The angle at the Earth's centre between a station and a satellite at that elevation."""
    elevation = np.radians(elevation_deg)
    return np.asarray(np.arccos(np.cos(elevation) / (1 + np.asarray(altitude_km) / EARTH_RADIUS_KM)) - elevation)


@dataclass(frozen=True)
class Density:
    """How the time in view is spread over bins of some quantity."""

    edges: Floats
    share_of_view: Floats
    """For each bin. They sum to 1, or are all 0 if the satellite is never in view."""

    @property
    def centres(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def per_unit(self) -> Floats:
        return self.share_of_view / np.diff(self.edges)


@dataclass(frozen=True)
class Ellipse:
    semi_major_axis_km: float
    inclination_deg: float
    eccentricity: float = 0.0
    perigee_argument_deg: float = 0.0

    @property
    def perigee_altitude_km(self) -> float:
        return self.semi_major_axis_km * (1 - self.eccentricity) - EARTH_RADIUS_KM

    @property
    def apogee_altitude_km(self) -> float:
        return self.semi_major_axis_km * (1 + self.eccentricity) - EARTH_RADIUS_KM

    def share(self, latitude_deg: float, min_elevation_deg: float) -> float:
        """The share of all time for which the satellite is above the mask."""
        return self._share_within(latitude_deg, central_angle_rad(self._altitude_km, min_elevation_deg))

    def joint_share(self, latitudes_deg: tuple[float, float], apart_deg: float, min_elevation_deg: float) -> float:
        """The share of time in view of two stations at once, `apart_deg` of longitude from each other."""
        reach_rad = central_angle_rad(self._altitude_km, min_elevation_deg)
        first, second = (self._half_arc_rad(latitude_deg, reach_rad) for latitude_deg in latitudes_deg)
        apart = np.radians(apart_deg % 360)
        # Two wide arcs of one circle can overlap at both ends.
        overlap = sum(
            np.maximum(np.minimum(first, centre + second) - np.maximum(-first, centre - second), 0)
            for centre in (apart, apart - 2 * np.pi)
        )
        return float(np.sum(self._time_share * overlap) / (2 * np.pi))

    def elevation_density(self, latitude_deg: float, min_elevation_deg: float, step_deg: float = 1.0) -> Density:
        edges = np.append(np.arange(min_elevation_deg, 90 - 1e-6, step_deg), 90.0)
        return _density(edges, [-self.share(latitude_deg, edge) for edge in edges])

    def range_density(self, latitude_deg: float, min_elevation_deg: float, bins: int = 80) -> Density:
        farthest_km = float(slant_range_km(self.apogee_altitude_km, min_elevation_deg))
        edges = np.linspace(self.perigee_altitude_km, farthest_km, bins + 1)
        reach_rad = central_angle_rad(self._altitude_km, min_elevation_deg)
        radius_km = self._altitude_km + EARTH_RADIUS_KM

        def share_nearer(range_km: float) -> float:
            cosine = (radius_km**2 + EARTH_RADIUS_KM**2 - range_km**2) / (2 * radius_km * EARTH_RADIUS_KM)
            return self._share_within(latitude_deg, np.minimum(reach_rad, np.arccos(np.clip(cosine, -1, 1))))

        return _density(edges, [share_nearer(edge) for edge in edges])

    def _share_within(self, latitude_deg: float, reach_rad: Floats) -> float:
        return float(self._time_share @ self._half_arc_rad(latitude_deg, reach_rad) / np.pi)

    def _half_arc_rad(self, latitude_deg: float, reach_rad: Floats) -> Floats:
        """Bourke's equation 4: half the span of longitude that is within a central angle of the station."""
        latitude = np.radians(latitude_deg)
        across = np.maximum(np.cos(latitude) * np.sqrt(1 - self._sin_latitude**2), 1e-12)
        cosine = (np.cos(reach_rad) - np.sin(latitude) * self._sin_latitude) / across
        return np.asarray(np.arccos(np.clip(cosine, -1, 1)))

    @cached_property
    def _altitude_km(self) -> Floats:
        semi_latus_km = self.semi_major_axis_km * (1 - self.eccentricity**2)
        return np.asarray(semi_latus_km / (1 + self.eccentricity * np.cos(_ANOMALY_RAD)) - EARTH_RADIUS_KM)

    @cached_property
    def _sin_latitude(self) -> Floats:
        from_node_rad = _ANOMALY_RAD + np.radians(self.perigee_argument_deg)
        return np.asarray(np.sin(np.radians(self.inclination_deg)) * np.sin(from_node_rad))

    @cached_property
    def _time_share(self) -> Floats:
        """Kepler's second law: the time at each true anomaly goes as the radius squared."""
        swept = (self._altitude_km + EARTH_RADIUS_KM) ** 2
        return np.asarray(swept / swept.sum())


def _density(edges: Floats, cumulative: list[float]) -> Density:
    shares = np.maximum(np.diff(cumulative), 0)
    return Density(edges, shares / shares.sum() if shares.any() else shares)
