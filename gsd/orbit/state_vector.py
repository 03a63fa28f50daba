"""A launch provider's position and velocity at separation: a CCSDS OPM in KVN, or the same typed by hand."""

import re
from pathlib import PurePath

import numpy as np

from gsd.errors import InputError
from gsd.orbit.earth import DAY_S, ROTATION_RAD_S, Floats, sidereal_angle_rad
from gsd.orbit.elements import PLACEHOLDER, Elements, Orbit, Rejected, read_designator
from gsd.orbit.mean_elements import through_state
from gsd.text import parse_number
from gsd.written_times import read_written_time

_SAME = {"VX": "X_DOT", "VY": "Y_DOT", "VZ": "Z_DOT", "FRAME": "REF_FRAME", "NAME": "OBJECT_NAME", "TIME": "EPOCH"}
_AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_KEYS = {*_AXES, "EPOCH", "REF_FRAME", "TIME_SYSTEM", "CENTER_NAME", "OBJECT_NAME", "OBJECT_ID"}
_LINE = re.compile(r"""[\s",;|>]*(\w+)\s*(?:[\[(][\w/ ]*[\])])?"?\s*[=:,;|\s][\s",;|]*(.*)""")
# No orbit has such figures in kilometres, and every orbit has larger ones in metres.
_METRES, _METRES_A_SECOND = 1e6, 100.0

_Fields = dict[str, tuple[int, str]]


def read_state_vectors(text: str, source: str) -> list[Elements | Rejected]:
    records: list[_Fields] = [{}]
    for number, line in enumerate(text.split("\n"), 1):
        if (pair := _LINE.match(line[:300])) and (key := _SAME.get(pair[1].upper(), pair[1].upper())) in _KEYS:
            if key in records[-1] and "Z_DOT" in records[-1]:
                records.append({})
            records[-1][key] = number, pair[2].partition(" #")[0].rstrip('",;| \t')
    return [_read(fields, source) for fields in records if fields.keys() & _AXES]


def _read(fields: _Fields, source: str) -> Elements | Rejected:
    name = fields.get("OBJECT_NAME", (0, ""))[1] or PurePath(source).stem
    line = min(number for number, _ in fields.values())

    def value(key: str, default: str = "") -> str:
        nonlocal line
        line, text = fields.get(key, (line, default))
        if not text and key != "OBJECT_ID":
            raise InputError(f"{key} is missing. A state vector needs EPOCH, REF_FRAME and {', '.join(_AXES)}")
        return text

    def number(key: str) -> float:
        if (found := parse_number(re.sub(r"(?i)\s*[\[(]?k?m(/s)?[\])]?$", "", text := value(key)))) is None:
            raise InputError(f"{key} {text[:40]!r} is not a number. Write it in km or m, like -4453.783")
        return found

    try:
        for key, wanted in ("TIME_SYSTEM", "UTC"), ("CENTER_NAME", "EARTH"):
            if value(key, wanted).upper() != wanted:
                raise InputError(f"{key} is {value(key)[:40]!r}, and gsd needs {wanted}")
        try:
            epoch_s, step_s = read_written_time(value("EPOCH"))
        except ValueError as error:
            raise InputError(f"EPOCH {value('EPOCH')[:40]!r} {error}") from None
        if step_s > 1:
            raise InputError("EPOCH has no seconds, and in a minute a satellite flies 450 km. Add them")
        position, velocity = np.array([number(key) for key in _AXES]).clip(-1e12, 1e12).reshape(2, 3)
        position_km = position / (1000 if np.linalg.norm(position) > _METRES else 1)
        velocity_km_s = velocity / (1000 if np.linalg.norm(velocity) > _METRES_A_SECOND else 1)
        state = _in_teme(value("REF_FRAME"), epoch_s, position_km, velocity_km_s)
        designator = read_designator(value("OBJECT_ID"))
        like = Elements(PLACEHOLDER, name, epoch_s, Orbit(0, 0, 0, 0, 0, 0, 0), source, designator=designator)
        try:
            return through_state(like, epoch_s, *state)
        except InputError as error:
            value("X")
            raise InputError(f"{error}. Check the six numbers and REF_FRAME") from None
    except InputError as error:
        return Rejected(None, name, f"{source}, line {line}: {name[:40]}: {error}.")


def _in_teme(frame: str, epoch_s: float, position_km: Floats, velocity_km_s: Floats) -> tuple[Floats, Floats]:
    plain = re.sub(r"[\W_]", "", frame.upper())
    if plain == "TEME":
        return position_km, velocity_km_s
    if re.fullmatch(r"ITRF\d*|ECEF|ECF|EFG|WGS84", plain):
        angle = sidereal_angle_rad(np.array([epoch_s]))[0]
        turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
        return turn @ position_km, turn @ (velocity_km_s + np.cross([0, 0, ROTATION_RAD_S], position_km))
    if plain in ("EME2000", "J2000", "GCRF", "ICRF"):
        from skyfield.api import load
        from skyfield.sgp4lib import TEME

        days, second = divmod(epoch_s, DAY_S)
        turn = TEME.rotation_at(load.timescale().utc(1970, 1, 1 + int(days), 0, 0, second))
        return turn @ position_km, turn @ velocity_km_s
    raise InputError(f"REF_FRAME {frame[:40]!r} is not one of ITRF (or ECEF), EME2000 (or J2000), GCRF and TEME")
