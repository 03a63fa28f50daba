"""The fast search, for low and nearly circular orbits, which have at most one pass in each revolution.

From a sample taken less than once a revolution, jump along the circle to the closest approach. Drop the revolutions
whose plane is too far from the site. Find the culmination of the others, guess rise and set from the circle, and
finish each by Newton's method.
"""

import math

import numpy as np

from gsd.orbit.earth import DAY_S, GM_KM3_S2, ROTATION_RAD_S, Flags, Floats, Indices
from gsd.orbit.geometry import Look, dot
from gsd.orbit.search.fleet import Arcs, Fleet, count_off, find_roots, starts_of_runs
from gsd.orbit.search.tracks import Tracks

# Within these limits a site in view is under 55° from the orbit's plane. A sample is then at most 135° of flight,
# 11° of eccentricity and 25° of the Earth's turning from the closest approach: less than the 180° at which the jump
# would go to the neighbouring one.
_MAX_PERIOD_S = 135 * 60.0
_MAX_ECCENTRICITY = 0.055
_MIN_MASK_DEG = -6.0
_SAMPLE_REVOLUTIONS = 0.75
# For what the circle leaves out: the plane's wobble and precession, the Earth's flattening, the jump's error.
_PLANE_MARGIN_RAD = math.radians(1.5)
_HEIGHT_MARGIN_KM = 40.0
# Newton's last step is applied, which leaves a hundredth of this even in a pass of seconds.
_LAST_STEP_S = 0.1


def suits(fleet: Fleet, mask_deg: float) -> Flags:
    """Which satellites are worth offering to `low_orbit_arcs`."""
    low = [each.period_s < _MAX_PERIOD_S and each.orbit.eccentricity < _MAX_ECCENTRICITY for each in fleet.elements]
    return np.asarray(np.array(low, bool) & (mask_deg >= _MIN_MASK_DEG))


def low_orbit_arcs(
    fleet: Fleet, chosen: Indices, start_s: float, end_s: float, mask_deg: float
) -> tuple[Arcs, Indices]:
    """The arcs of the chosen satellites, and those among them that turned out to need the safe search."""
    mask = math.radians(mask_deg)
    satellite, time_s, period_s, unfit = _approaches(fleet, chosen, start_s, end_s, mask)

    peaks, reach_s = Tracks.at(fleet, satellite, time_s), period_s / 8
    peak_s = find_roots(
        lambda *at: _climb(peaks.look(*at)), time_s + reach_s, time_s - reach_s, time_s, last_step_s=1.0
    )
    seen = peaks.look(np.arange(len(peak_s)), peak_s)
    unfit = np.append(unfit, satellite[~(np.abs(peak_s - time_s) < 0.9 * reach_s) | np.isnan(seen.range_km)])
    up = np.flatnonzero((seen.elevation_sine > math.sin(mask)) & ~np.isin(satellite, unfit, kind="table"))
    satellite, peak_s, limit_s = satellite[up], peak_s[up], period_s[up] * 0.3
    half_s = np.fmin(_half_duration_s(seen, mask)[up], limit_s)

    def either_side(by_s: Floats) -> Floats:
        return np.stack([peak_s - by_s, peak_s + by_s], axis=1).ravel()

    def clearance(which: Indices, at_s: Floats) -> tuple[Floats, Floats]:
        seen = ends.look(which, at_s)
        return seen.elevation_sine - math.sin(mask), seen.elevation_sine_rate

    ends = Tracks.at(fleet, np.repeat(satellite, 2), guess_s := either_side(half_s))
    ends_s = find_roots(clearance, either_side(limit_s), np.repeat(peak_s, 2), guess_s, _LAST_STEP_S)
    points_s = np.clip(np.stack([ends_s[::2], peak_s, ends_s[1::2]], axis=1), start_s, end_s)
    inside = np.flatnonzero(points_s[:, 0] < points_s[:, 2])
    rise_s, top_s, set_s = points_s[inside].T
    looks = ends.look(2 * inside, rise_s), peaks.look(up[inside], top_s), ends.look(2 * inside + 1, set_s)
    rises = np.tile([True, False, False], len(inside))
    return Arcs(np.repeat(satellite[inside], 3), points_s[inside].ravel(), rises, looks), unfit


def _approaches(
    fleet: Fleet, chosen: Indices, start_s: float, end_s: float, mask: float
) -> tuple[Indices, Floats, Floats, Indices]:
    """Satellite, rough time and period of each approach that may be in view, and the satellites outside the limits."""
    nominal_s = np.array([fleet.elements[index].period_s for index in chosen.tolist()])
    step_s = nominal_s * _SAMPLE_REVOLUTIONS
    owner, place = count_off(np.ceil((end_s - start_s) / step_s).astype(np.intp) + 2)
    satellite, time_s = chosen[owner], start_s + (place - 0.5) * step_s[owner]
    seen = fleet.look(satellite, time_s)

    # The osculating ellipse, on axes that stop turning with the Earth at the sample's instant.
    (x, y, z), (vx, vy, vz), radius_km = seen.position_km, seen.velocity_km_s, seen.radius_km
    vx, vy = vx - ROTATION_RAD_S * y, vy + ROTATION_RAD_S * x
    radial_km_s = (x * vx + y * vy + z * vz) / radius_km
    speed_squared = vx * vx + vy * vy + vz * vz
    across_km_s = np.sqrt(speed_squared - radial_km_s**2)
    outward = x / radius_km, y / radius_km, z / radius_km
    forward = [(v - radial_km_s * out) / across_km_s for v, out in zip((vx, vy, vz), outward, strict=True)]
    axis_km = 1 / (2 / radius_km - speed_squared / GM_KM3_S2)
    motion_rad_s = np.sqrt(GM_KM3_S2 / axis_km) / axis_km
    e_cos = radius_km * across_km_s**2 / GM_KM3_S2 - 1
    e_sin = radius_km * across_km_s * radial_km_s / GM_KM3_S2
    eccentricity = np.sqrt(e_cos**2 + e_sin**2)
    # Far from the epoch, drag may have made it quite another orbit.
    fit = (eccentricity < _MAX_ECCENTRICITY + 0.005) & (np.abs(motion_rad_s * nominal_s[owner] / math.tau - 1) < 0.06)

    site_km = math.hypot(*fleet.site.meridian_km)
    site_x, site_z = (part / site_km for part in fleet.site.meridian_km)
    ahead, jump_s = np.zeros(len(time_s)), np.zeros(len(time_s))
    for attempt in range(3):
        turned = ROTATION_RAD_S * jump_s
        # Series for the sine and cosine of the few degrees that the Earth turns.
        site = site_x * (1 - turned * turned / 2), site_x * turned * (1 - turned * turned / 6), site_z
        along, beside = (axis[0] * site[0] + axis[1] * site[1] + axis[2] * site[2] for axis in (outward, forward))
        angle = np.arctan2(beside, along)
        ahead = angle + math.tau * np.round((ahead - angle) / math.tau) if attempt else angle
        in_plane = np.sqrt(along * along + beside * beside)
        # The equation of the centre, to first order in the eccentricity.
        jump_s = (ahead - 2 * (e_sin * (along / in_plane - 1) + e_cos * beside / in_plane)) / motion_rad_s

    highest_km = axis_km * (1 + eccentricity) + _HEIGHT_MARGIN_KM
    view = np.arccos(site_km * math.cos(mask) / highest_km) - mask
    near = np.flatnonzero(in_plane > np.cos(view + _PLANE_MARGIN_RAD))
    unfit = satellite[~fit]
    satellite, time_s, period_s = satellite[near], (time_s + jump_s)[near], nominal_s[owner[near]]
    # Two samples may jump to the same approach.
    fresh = starts_of_runs(satellite) | (np.diff(time_s, prepend=-DAY_S) > period_s / 2)
    keep = (
        fresh
        & (time_s > start_s - period_s / 4)
        & (time_s < end_s + period_s / 4)
        & ~np.isin(satellite, unfit, kind="table")
    )
    return satellite[keep], time_s[keep], period_s[keep], unfit


def _circle(seen: Look) -> tuple[Floats, Floats]:
    """The cosine of the angle at the Earth's centre from the site's vertical, and the squared angular speed."""
    return seen.upward(seen.position_km) / seen.radius_km, dot(
        seen.velocity_km_s, seen.velocity_km_s
    ) / seen.radius_km**2


def _climb(seen: Look) -> tuple[Floats, Floats]:
    """The elevation's rate, and its slope. Scaled so that on a circle it is a sine wave even through the zenith."""
    cosine, rate_squared = _circle(seen)
    scale = seen.range_km**2 * seen.range_km / (seen.radius_km * dot(seen.position_km, seen.sight_km))
    return seen.elevation_sine_rate * scale, -rate_squared * cosine


def _half_duration_s(peak: Look, mask: float) -> Floats:
    """From the culmination to the mask, if the orbit were a circle."""
    _, rate_squared = _circle(peak)
    ratio = math.hypot(*peak.site.meridian_km) / peak.radius_km
    elevation = np.arcsin(np.minimum(peak.elevation_sine, 1))
    at_mask, at_peak = (np.cos(np.arccos(ratio * np.cos(angle)) - angle) for angle in (mask, elevation))
    half_s: Floats = np.arccos(np.minimum(at_mask / at_peak, 1)) / np.sqrt(rate_squared)
    return half_s
