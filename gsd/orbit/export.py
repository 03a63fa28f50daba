"""Elements in the forms that other programs read."""

import json
import math
from datetime import UTC, datetime

from sgp4.io import fix_checksum

from gsd.errors import InputError
from gsd.orbit.earth import DAY_S
from gsd.orbit.elements import ALPHA5_LETTERS, Elements
from gsd.text import printable
from gsd.times import to_datetime


def as_json(elements: Elements) -> str:
    return json.dumps([elements.to_omm()], indent=1) + "\n"


def as_tle(elements: Elements) -> str:
    high, low = divmod(elements.norad_id, 10_000)
    if high >= 10 + len(ALPHA5_LETTERS):
        raise InputError(f"The number {elements.norad_id} does not fit in two lines. Name a file that ends in .json.")
    number = f"{('0123456789' + ALPHA5_LETTERS)[high]}{low:04}"
    orbit, year = elements.orbit, to_datetime(elements.epoch_s).year
    day = (elements.epoch_s - datetime(year, 1, 1, tzinfo=UTC).timestamp()) / DAY_S + 1
    digits, _, power = f"{abs(orbit.bstar):.4e}".replace(".", "").partition("e")
    drag = f"{'-' if orbit.bstar < 0 else ' '}{digits}{int(power) + 1:+}" if abs(orbit.bstar) >= 1e-10 else " 00000+0"
    launch = elements.designator[2:].replace("-", "")
    node, perigee, anomaly = (f"{round(angle_deg, 4) % 360:8.4f}" for angle_deg in orbit[3:6])
    eccentricity = min(math.floor(orbit.eccentricity * 1e7 + 0.5), 9_999_999)
    lines = (
        f"1 {number}U {launch:8} {year % 100:02}{day:012.8f}  .00000000  00000+0 {drag} 0  999",
        f"2 {number} {orbit.inclination_deg:8.4f} {node} {eccentricity:07} {perigee} {anomaly} "
        f"{orbit.mean_motion_rev_day:11.8f}    0",
    )
    return "\n".join([printable(elements.name), *map(fix_checksum, lines)]) + "\n"
