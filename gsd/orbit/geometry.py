"""Where a satellite is, seen from a site, and what its motion does to a frequency."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from gsd.orbit.earth import (
    DAY_S,
    ECCENTRICITY_SQUARED,
    EQUATOR_RADIUS_KM,
    GM_KM3_S2,
    ROTATION_RAD_S,
    UNIX_EPOCH_JD,
    Floats,
    sidereal_angle_rad,
)
from gsd.orbit.elements import Elements
from gsd.orbit.site import Site

LIGHT_KM_S = 299_792.458
# SGP4 holds the interpreter's lock, so one call gets a few milliseconds of work at most.
_CALL_POINTS = 4096
_MANY_POINTS = 300
_KNOT_S = 8.0

_Rate = TypeVar("_Rate", float, Floats)
Vector = tuple[Floats, Floats, Floats]


def propagate(satrec: Any, whole_jd: Floats, days: Floats) -> tuple[Any, Floats, Floats]:
    """SGP4's error codes, and positions and velocities in its own frame, one row for each instant."""
    step = _CALL_POINTS
    if len(days) > 16 and getattr(satrec, "method", "n") == "d":
        # For a high orbit SGP4 may integrate from the epoch, in half days, for every point.
        age_days = abs(whole_jd[0] + days[0] - satrec.jdsatepoch)
        step = max(16, int(step / (1 + age_days / 2)))
    if len(days) <= step:
        return satrec.sgp4_array(whole_jd, days)  # type: ignore[no-any-return]
    parts = [satrec.sgp4_array(whole_jd[at : at + step], days[at : at + step]) for at in range(0, len(days), step)]
    errors, position, velocity = map(np.concatenate, zip(*parts, strict=True))
    return errors, position, velocity


def julian_dates(time_s: Floats) -> tuple[Floats, Floats]:
    """Whole and fractional parts, which together keep the microseconds."""
    days = np.floor(time_s / DAY_S)
    return days + UNIX_EPOCH_JD, (time_s - days * DAY_S) / DAY_S


def dot(a: Vector, b: Vector) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@dataclass(frozen=True, eq=False)
class Look:
    """A satellite seen from a site, as arrays over time. Angles are geometric. Where SGP4 fails, values are NaN."""

    site: Site
    position_km: Vector
    """From the Earth's centre, turning with it: x in the site's meridian, y to its east, z to the north pole."""
    velocity_km_s: Vector
    """Over the ground, on the same axes."""

    @classmethod
    def from_teme(cls, site: Site, time_s: Floats, position_km: Floats, velocity_km_s: Floats) -> "Look":
        angle = sidereal_angle_rad(time_s) + math.radians(site.longitude_deg)
        cos, sin = np.cos(angle), np.sin(angle)
        x, y, z = np.moveaxis(position_km, -1, 0)
        vx, vy, vz = np.moveaxis(velocity_km_s, -1, 0)
        x, y = cos * x + sin * y, cos * y - sin * x
        vx, vy = cos * vx + sin * vy + ROTATION_RAD_S * y, cos * vy - sin * vx - ROTATION_RAD_S * x
        return cls(site, (x, y, z), (vx, vy, vz))

    @cached_property
    def sight_km(self) -> Vector:
        """From the site to the satellite."""
        x, y, z = self.position_km
        return x - self.site.meridian_km[0], y, z - self.site.meridian_km[1]

    def upward(self, vector: Vector) -> Floats:
        """The part of a vector along the site's vertical."""
        latitude = math.radians(self.site.latitude_deg)
        return vector[0] * math.cos(latitude) + vector[2] * math.sin(latitude)

    @cached_property
    def range_km(self) -> Floats:
        return np.sqrt(dot(self.sight_km, self.sight_km))

    @cached_property
    def range_rate_km_s(self) -> Floats:
        """Positive while the satellite recedes."""
        return dot(self.sight_km, self.velocity_km_s) / self.range_km

    @cached_property
    def range_acceleration_km_s2(self) -> Floats:
        """Leaves out the Earth's turning, which is a few per cent of it for a low orbit."""
        fall_km_s2 = GM_KM3_S2 * dot(self.sight_km, self.position_km) / self.radius_km**3
        return (dot(self.velocity_km_s, self.velocity_km_s) - self.range_rate_km_s**2 - fall_km_s2) / self.range_km

    @cached_property
    def elevation_sine(self) -> Floats:
        return self.upward(self.sight_km) / self.range_km

    @cached_property
    def elevation_sine_rate(self) -> Floats:
        """Per second."""
        return (self.upward(self.velocity_km_s) - self.elevation_sine * self.range_rate_km_s) / self.range_km

    @cached_property
    def elevation_deg(self) -> Floats:
        return np.degrees(np.arcsin(np.clip(self.elevation_sine, -1, 1)))

    @cached_property
    def azimuth_deg(self) -> Floats:
        """Clockwise from true north, from 0 to 360."""
        latitude = math.radians(self.site.latitude_deg)
        x, east, z = self.sight_km
        south = x * math.sin(latitude) - z * math.cos(latitude)
        return 180 - np.degrees(np.arctan2(east, south))

    @cached_property
    def radius_km(self) -> Floats:
        """From the Earth's centre."""
        return np.sqrt(dot(self.position_km, self.position_km))

    @cached_property
    def nadir_angle_deg(self) -> Floats:
        """At the satellite, between the Earth's centre and the site."""
        cosine = dot(self.position_km, self.sight_km) / (self.radius_km * self.range_km)
        return np.degrees(np.arccos(np.clip(cosine, -1, 1)))

    @cached_property
    def latitude_deg(self) -> Floats:
        """Of the point beneath the satellite, by Bowring's formula."""
        x, y, z = self.position_km
        axial_km = np.hypot(x, y)
        squash = math.sqrt(1 - ECCENTRICITY_SQUARED)
        reduced = np.arctan2(z, axial_km * squash)
        bulge_km = ECCENTRICITY_SQUARED * EQUATOR_RADIUS_KM
        sin, cos = np.sin(reduced), np.cos(reduced)
        latitude: Floats = np.arctan2(z + bulge_km / squash * sin * sin * sin, axial_km - bulge_km * cos * cos * cos)
        return np.degrees(latitude)

    @cached_property
    def longitude_deg(self) -> Floats:
        x, y, _ = self.position_km
        return (np.degrees(np.arctan2(y, x)) + self.site.longitude_deg + 180) % 360 - 180

    @cached_property
    def altitude_km(self) -> Floats:
        x, y, z = self.position_km
        sin, cos = np.sin(np.radians(self.latitude_deg)), np.cos(np.radians(self.latitude_deg))
        ground_km = EQUATOR_RADIUS_KM * np.sqrt(1 - ECCENTRICITY_SQUARED * sin**2)
        altitude_km: Floats = np.hypot(x, y) * cos + z * sin - ground_km
        return altitude_km


def look(elements: Elements, site: Site, time_s: ArrayLike) -> Look:
    """The satellite from the site at these Unix times. Every array of the result has the shape of `time_s`."""
    times_s = np.asarray(time_s, float)
    if elements.other_sets and times_s.size:
        elements = elements.nearest(float(times_s.mean()))
    position_km, velocity_km_s = _interpolated(elements, times_s.ravel()) or _exact(elements, times_s.ravel())
    shape = (*times_s.shape, 3)
    return Look.from_teme(site, times_s, position_km.reshape(shape), velocity_km_s.reshape(shape))


def _exact(elements: Elements, time_s: Floats) -> tuple[Floats, Floats]:
    errors, position_km, velocity_km_s = propagate(elements.satrec, *julian_dates(time_s))
    if errors.any():
        position_km[errors != 0] = np.nan
    return position_km, velocity_km_s


def _interpolated(elements: Elements, time_s: Floats) -> tuple[Floats, Floats] | None:
    """For many times in short, equal steps, but for the last: cubics through SGP4's values, true to a centimetre."""
    count = len(time_s) - 1
    step_s = float(time_s[-2] - time_s[0]) / (count - 1) if count >= _MANY_POINTS else 0.0
    if not 0 < step_s <= _KNOT_S / 2 or not np.abs(np.diff(time_s[:-1]) - step_s).max() < 1e-6:
        return None
    stride = min(int(_KNOT_S / step_s), count)
    knots_s = time_s[0] + step_s * stride * np.arange(-1, math.ceil(count / stride) + 2)
    states = np.hstack(_exact(elements, np.append(knots_s, time_s[-1])))
    if np.isnan(states).any():
        return None
    u = np.arange(stride) / stride
    weights = (
        np.array([-u * (u - 1) * (u - 2), 3 * (u * u - 1) * (u - 2), -3 * u * (u + 1) * (u - 2), u * (u * u - 1)]) / 6
    )
    rows = (sliding_window_view(states[:-1].T, 4, axis=1) @ weights).reshape(6, -1)
    rows = np.hstack([rows[:, :count], states[-1:].T])
    return rows[:3].T, rows[3:].T


def downlink_hz(frequency_hz: float, range_rate_km_s: _Rate) -> _Rate:
    """Where to listen for a satellite that sends on `frequency_hz`: high while it approaches."""
    return frequency_hz * (1 - range_rate_km_s / LIGHT_KM_S)


def uplink_hz(frequency_hz: float, range_rate_km_s: _Rate) -> _Rate:
    """Where to send so that the satellite hears `frequency_hz`: low while it approaches."""
    return frequency_hz / (1 - range_rate_km_s / LIGHT_KM_S)
