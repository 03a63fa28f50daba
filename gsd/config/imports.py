"""Settings from other programs' files: a Gpredict site."""

import re
from pathlib import Path

from gsd.errors import InputError
from gsd.text import parse_number, read_text


def read_qth(path: Path) -> tuple[float, float, float]:
    """Latitude and longitude in degrees, and altitude in metres."""
    fields = {
        key.upper(): value for key, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)$", read_text(path, 1 << 16))
    }
    latitude_deg, longitude_deg, altitude_m = (
        parse_number(fields.get(key, "0" * (key == "ALT")).strip("\"' ")) for key in ("LAT", "LON", "ALT")
    )
    if latitude_deg is None or longitude_deg is None or altitude_m is None:
        raise InputError(f"{path}: LAT, LON and ALT must be numbers. Is it a Gpredict .qth file?")
    return latitude_deg, longitude_deg, altitude_m
