"""SGP4's mean elements that pass through a given position with a given velocity."""

import math
from dataclasses import replace

import numpy as np

from gsd.errors import InputError
from gsd.orbit.earth import DAY_S, EQUATOR_RADIUS_KM, GM_KM3_S2, Floats
from gsd.orbit.elements import Elements, Orbit
from gsd.orbit.geometry import julian_dates, propagate

_ROUNDS = 50
_EXACT_KM = 1e-5
# SGP4 has steps, as at an eccentricity of 0.0001, and a state may fall into one.
_NEAR_KM = 2.0
_LOWEST_KM = 90.0


def through_state(like: Elements, epoch_s: float, position_km: Floats, velocity_km_s: Floats) -> Elements:
    """The state is in SGP4's frame, TEME. Name, number and drag term are those of `like`."""
    wanted = mean = _equinoctial(position_km, velocity_km_s)
    tried = []
    for _ in range(_ROUNDS):
        elements = replace(like, epoch_s=epoch_s, orbit=_orbit(mean, like.orbit.bstar), other_sets=())
        position, velocity = _state(elements, epoch_s)
        miss_km = math.dist(position, position_km) + math.dist(velocity, velocity_km_s) * elements.period_s / math.tau
        if miss_km < _EXACT_KM:
            return elements
        tried.append((miss_km, elements))
        mean = mean + wanted - _equinoctial(position, velocity)
    miss_km, elements = min(tried, key=lambda each: each[0])
    if not miss_km < _NEAR_KM:
        raise InputError(f"the nearest SGP4 orbit misses this state by {miss_km:.0f} km")
    return elements


def at_epoch(elements: Elements, epoch_s: float) -> Elements:
    """The same orbit, stated for another moment."""
    return through_state(elements, epoch_s, *_state(elements, epoch_s))


def _state(elements: Elements, time_s: float) -> tuple[Floats, Floats]:
    errors, position_km, velocity_km_s = propagate(elements.satrec, *julian_dates(np.array([time_s])))
    if errors.any():
        raise InputError("SGP4 cannot follow this orbit")
    return position_km[0], velocity_km_s[0]


def _equinoctial(position_km: Floats, velocity_km_s: Floats) -> Floats:
    """Elements that stay smooth for a circular or an equatorial orbit."""
    radius_km = math.hypot(*position_km)
    if not EQUATOR_RADIUS_KM < radius_km < 1e6 or math.hypot(*velocity_km_s) ** 2 >= 2 * GM_KM3_S2 / radius_km:
        raise InputError("this position and velocity are no orbit round the Earth")
    axis_km = 1 / (2 / radius_km - velocity_km_s @ velocity_km_s / GM_KM3_S2)
    momentum = np.cross(position_km, velocity_km_s)
    to_perigee = np.cross(velocity_km_s, momentum) / GM_KM3_S2 - position_km / radius_km
    eccentricity = math.hypot(*to_perigee)
    if axis_km * (1 - eccentricity) < EQUATOR_RADIUS_KM + _LOWEST_KM:
        raise InputError("an orbit with this position and velocity ends in the atmosphere")
    pole = momentum / np.linalg.norm(momentum)
    p, q = np.array([pole[0], -pole[1]]) / max(1 + pole[2], 1e-12)
    first = np.array([1 - p * p + q * q, 2 * p * q, -2 * p]) / (1 + p * p + q * q)
    second = np.cross(pole, first)
    h, k = to_perigee @ second, to_perigee @ first
    true = math.atan2(position_km @ second, position_km @ first) - math.atan2(h, k)
    eccentric = math.atan2(math.sqrt(1 - eccentricity**2) * math.sin(true), eccentricity + math.cos(true))
    longitude = eccentric - eccentricity * math.sin(eccentric) + math.atan2(h, k)
    return np.array([math.sqrt(GM_KM3_S2 / axis_km**3) * DAY_S / math.tau, h, k, p, q, longitude])


def _orbit(equinoctial: Floats, bstar: float) -> Orbit:
    rev_day, h, k, p, q, longitude = equinoctial.tolist()
    node, perigee = math.atan2(p, q), math.atan2(h, k)
    angles = 2 * math.atan(math.hypot(p, q)), node, perigee - node, longitude - perigee
    return Orbit._make([rev_day, math.hypot(h, k), *(math.degrees(angle) % 360 for angle in angles), bstar])
