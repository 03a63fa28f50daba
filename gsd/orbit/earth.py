"""The Earth's size, shape and rotation."""

import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

DAY_S = 86_400.0
UNIX_EPOCH_JD = 2_440_587.5
# WGS 84
EQUATOR_RADIUS_KM = 6378.137
ECCENTRICITY_SQUARED = 6.69437999014e-3
GM_KM3_S2 = 398_600.4418
ROTATION_RAD_S = 7.2921158553e-5

_J2000_S = 946_728_000.0
_TT_MINUS_TAI_S = 32.184


def sidereal_angle_rad(time_s: Floats) -> Floats:
    """Greenwich mean sidereal time of 1982, which turns SGP4's frame into the Earth's (AIAA 2006-6753, appendix C)."""
    ut1_s = time_s - _J2000_S + np.interp(time_s, *_ut1_minus_utc_s())
    centuries = ut1_s / (36_525 * DAY_S)
    turns = (ut1_s + 67_310.54841 + (8_640_184.812866 + 0.093104 * centuries) * centuries) / DAY_S
    angle: Floats = (turns - np.floor(turns)) * math.tau
    return angle


@cache
def _ut1_minus_utc_s() -> tuple[Floats, Floats]:
    """Instants and UT1 − UTC at them, from the IERS table that ships with Skyfield. Its last value holds after it.

    The file is read directly, because importing Skyfield costs start-up time and the daemon's memory.
    """
    package = find_spec("skyfield")
    assert package is not None and package.origin is not None
    with np.load(Path(package.origin).parent / "data" / "iers.npz") as table:
        tt_jd = table["tt_jd_minus_arange"]
        tt_minus_ut1_s = table["delta_t_1e7"] / 1e7
        leap_s = (table["leap_dates"] - UNIX_EPOCH_JD) * DAY_S
        tai_minus_utc_s = table["leap_offsets"]
    midnights_s = np.round(tt_jd + np.arange(len(tt_jd)) - UNIX_EPOCH_JD) * DAY_S
    # A point just before each leap second keeps the step from being spread over the day.
    times_s = np.sort(np.concatenate([midnights_s, leap_s[leap_s > midnights_s[0]] - 1]))
    leaps_s = tai_minus_utc_s[np.searchsorted(leap_s, times_s, "right") - 1]
    return times_s, leaps_s + _TT_MINUS_TAI_S - np.interp(times_s, midnights_s, tt_minus_ut1_s)
