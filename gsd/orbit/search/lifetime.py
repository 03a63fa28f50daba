"""The part of a window in which a satellite's elements still describe an orbit.

SGP4 reports a decay by an error, but long afterwards its drag polynomial swings back and it returns nonsense with no
error. So the elements hold only from the epoch to the first failure, in either direction.
"""

from typing import NamedTuple

import numpy as np

from gsd.orbit.earth import DAY_S, EQUATOR_RADIUS_KM, GM_KM3_S2, Flags, Floats, Indices
from gsd.orbit.search.fleet import Fleet, count_off

# The failing stretch ends at least twice as far from the epoch as it begins, so probes in this ratio land in it.
_PROBE_RATIO = 1.6
_FIRST_PROBE_S = 3 * 3600.0
# A satellite with a perigee under this height may touch the ground between probes.
_LOW_PERIGEE_KM = 70.0
_SCAN_STEP_S = 30.0
# How far the motion of SGP4's positions may differ from its velocities, as a share of the speed.
_STEADY_SLIP = 0.02
_NONSENSE_SLIP = 0.5


class Lifetimes(NamedTuple):
    """For each satellite. Nothing is left of the window where `first_s` is not before `last_s`."""

    first_s: Floats
    last_s: Floats
    steady: Flags
    """Whether it is healthy throughout the window and for a day on either side."""


def find_lifetimes(fleet: Fleet, start_s: float, end_s: float) -> Lifetimes:
    count = len(fleet.elements)
    epoch_s = np.array([each.epoch_s for each in fleet.elements])
    satellite, time_s = _probes(epoch_s, start_s - DAY_S, end_s + DAY_S)
    position_km, velocity_km_s = fleet.teme(satellite, time_s)
    failed = np.isnan(position_km[:, 0])
    worrying = ~(_perigee_km(position_km, velocity_km_s) > _LOW_PERIGEE_KM)
    slip = _slip(fleet, np.repeat(np.arange(count), 2), np.tile([start_s, end_s], count)).reshape(-1, 2)
    steady = (np.bincount(satellite[worrying], minlength=count) == 0) & (slip < _STEADY_SLIP).all(axis=1)

    first_s, last_s = np.full(count, start_s), np.full(count, end_s)
    for index in np.flatnonzero(~steady).tolist():
        failures_s = time_s[failed & (satellite == index)]
        epoch = float(epoch_s[index])
        if end_s > epoch:
            last_s[index] = _last_good_s(fleet, index, failures_s, max(start_s, epoch), end_s)
        if start_s < epoch:
            first_s[index] = _last_good_s(fleet, index, failures_s, min(end_s, epoch), start_s)
    return Lifetimes(first_s, last_s, steady)


def _probes(epoch_s: Floats, start_s: float, end_s: float) -> tuple[Indices, Floats]:
    """From each epoch out to both ends in growing steps, and every few days between the ends."""
    ends_s = np.stack([np.minimum(start_s - epoch_s, 0), np.maximum(end_s - epoch_s, 0)], axis=1).ravel()
    counts = np.ceil(np.log(np.maximum(np.abs(ends_s) / _FIRST_PROBE_S, 1)) / np.log(_PROBE_RATIO)).astype(np.intp)
    side, place = count_off(counts)
    outward_s = epoch_s[side // 2] + ends_s[side] * _PROBE_RATIO ** (place + 1.0 - counts[side])
    regular_s = np.linspace(start_s, end_s, int((end_s - start_s) / (3 * DAY_S)) + 2)
    satellite = np.concatenate([side // 2, np.repeat(np.arange(len(epoch_s)), len(regular_s))])
    order = np.argsort(satellite, kind="stable")
    return satellite[order], np.concatenate([outward_s, np.tile(regular_s, len(epoch_s))])[order]


def _perigee_km(position_km: Floats, velocity_km_s: Floats) -> Floats:
    """The height of the osculating ellipse's lowest point."""
    radius_km = np.sqrt(np.einsum("ij,ij->i", position_km, position_km))
    speed_squared = np.einsum("ij,ij->i", velocity_km_s, velocity_km_s)
    latus_km = (radius_km**2 * speed_squared - np.einsum("ij,ij->i", position_km, velocity_km_s) ** 2) / GM_KM3_S2
    eccentricity = np.sqrt(np.maximum(1 - latus_km * (2 / radius_km - speed_squared / GM_KM3_S2), 0))
    perigee_km: Floats = latus_km / (1 + eccentricity) - EQUATOR_RADIUS_KM
    return perigee_km


def _slip(fleet: Fleet, satellite: Indices, time_s: Floats) -> Floats:
    position_km, velocity_km_s = fleet.teme(np.repeat(satellite, 2), (time_s[:, None] + [0.0, 1.0]).ravel())
    error_km_s = position_km[1::2] - position_km[::2] - velocity_km_s[::2]
    slip: Floats = np.linalg.norm(error_km_s, axis=1) / np.linalg.norm(velocity_km_s[::2], axis=1)
    return slip


def _last_good_s(fleet: Fleet, index: int, failures_s: Floats, near_s: float, far_s: float) -> float:
    """How far the elements hold from `near_s`, the end of the window that is nearer the epoch, towards `far_s`."""
    elements = fleet.elements[index]
    if np.any((failures_s - elements.epoch_s) * (failures_s - near_s) <= 0):
        return near_s
    direction = 1.0 if far_s > near_s else -1.0
    # A perigee that is underground fails only once an orbit, so the scan starts an orbit early.
    from_s = near_s - direction * min(elements.period_s, abs(near_s - elements.epoch_s))
    while (far_s - from_s) * direction > 0:
        time_s = from_s + direction * np.arange(0, DAY_S + 1, _SCAN_STEP_S)
        broken = ~(_slip(fleet, np.full(len(time_s), index), time_s) < _NONSENSE_SLIP)
        if broken.any():
            return float(np.clip(time_s[max(int(broken.argmax()) - 1, 0)], min(near_s, far_s), max(near_s, far_s)))
        from_s = float(time_s[-1])
    return far_s
