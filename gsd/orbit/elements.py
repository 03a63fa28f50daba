"""One satellite's mean orbital elements at one epoch."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from sgp4 import api

from gsd.errors import InputError
from gsd.orbit.earth import DAY_S, EQUATOR_RADIUS_KM, GM_KM3_S2
from gsd.text import parse_number
from gsd.times import to_datetime
from gsd.written_times import read_written_date, read_written_time

PLACEHOLDER = 99_999
"""The number of a satellite that has none yet."""
ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"

NO_TIME_OF_DAY = "has lost its time of day"
"""In a `caveat`."""

_SGP4_EPOCH_S = -631_238_400.0  # 31 December 1949
_LAST_SATREC_NUMBER = 339_999
_SPREADSHEET = "a spreadsheet rewrites it unless the column is imported as text"
_RAD_MIN_PER_REV_DAY = math.tau / 1440
# What an OMM must say, where it says anything, for SGP4 to apply.
_OMM_CONVENTIONS = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
}


class Orbit(NamedTuple):
    """SGP4's mean elements, in the units of a two-line set."""

    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_argument_deg: float
    mean_anomaly_deg: float
    bstar: float

    def fault(self) -> str | None:
        """Why these numbers cannot be an orbit, if they cannot."""
        if not 0.01 <= self.mean_motion_rev_day <= 20:
            return f"a mean motion of {self.mean_motion_rev_day:g} revolutions a day is not between 0.01 and 20"
        if not 0 <= self.eccentricity < 1:
            return f"an eccentricity of {self.eccentricity:g} is not from 0 to below 1"
        if not 0 <= self.inclination_deg <= 180:
            return f"an inclination of {self.inclination_deg:g}° is not between 0 and 180"
        for angle_deg in self[3:6]:
            if not -360 <= angle_deg <= 360:
                return f"an angle of {angle_deg:g}° is more than a full turn"
        return None if abs(self.bstar) < 1000 else f"a drag term of {self.bstar:g} is too large"


_OMM_KEYS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)


@dataclass(frozen=True)
class Elements:
    """A satellite and its orbit. One that has no name goes by its catalogue number."""

    norad_id: int
    name: str
    epoch_s: float
    orbit: Orbit = field(repr=False)
    source: str = field(default="", compare=False)
    """The file or URL that it came from."""
    nickname: str = field(default="", compare=False, repr=False)
    designator: str = field(default="", compare=False, repr=False)
    """Launch and piece, such as `2019-084D`."""
    aliases: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Other names and numbers that its sources give it."""
    other_sets: tuple["Elements", ...] = field(default=(), compare=False, repr=False)
    """Its sets of earlier epochs, the oldest first."""
    caveat: str = field(default="", compare=False, repr=False)
    """Why it is less exact than it should be."""

    @property
    def sets(self) -> tuple["Elements", ...]:
        """Each of its sets alone, the oldest first."""
        if not self.other_sets:
            return (self,)
        shared: dict[str, Any] = {"name": self.name, "aliases": self.aliases, "designator": self.designator}
        return tuple(replace(each, other_sets=(), **shared) for each in (*self.other_sets, self))

    def nearest(self, time_s: float) -> "Elements":
        """Its set whose epoch is nearest to this time."""
        return min(self.sets, key=lambda each: abs(each.epoch_s - time_s))

    def later(self, late_s: float) -> Self:
        """The same path through space, flown this much later."""
        return replace(self, epoch_s=self.epoch_s + late_s, other_sets=())

    @property
    def is_provisional(self) -> bool:
        """The catalogue leaves these numbers to analysts and launch providers."""
        return self.norad_id == 0 or 70_000 <= self.norad_id <= PLACEHOLDER

    @cached_property
    def satrec(self) -> Any:
        """The `sgp4` package's propagator, made on first use: most of a large catalogue is never asked for."""
        return self._satrec_of(api)

    def _satrec_of(self, library: Any) -> Any:
        """By a module with the interface of `sgp4.api`."""
        orbit = self.orbit
        satrec = library.Satrec()
        satrec.sgp4init(
            library.WGS72,
            "i",
            self.norad_id if self.norad_id <= _LAST_SATREC_NUMBER else 0,
            (self.epoch_s - _SGP4_EPOCH_S) / DAY_S,
            orbit.bstar,
            0.0,  # SGP4 uses neither derivative of the mean motion.
            0.0,
            orbit.eccentricity,
            math.radians(orbit.perigee_argument_deg),
            math.radians(orbit.inclination_deg),
            math.radians(orbit.mean_anomaly_deg),
            orbit.mean_motion_rev_day * _RAD_MIN_PER_REV_DAY,
            math.radians(orbit.node_deg),
        )
        return satrec

    @property
    def period_s(self) -> float:
        return DAY_S / self.orbit.mean_motion_rev_day

    @property
    def label(self) -> str:
        """Name and number, for messages."""
        return self.name if self.name == str(self.norad_id) else f"{self.name} ({self.norad_id})"

    def age_days(self, time_s: float) -> float:
        """How far `time_s` is from the nearest epoch, on either side."""
        return min(abs(time_s - each.epoch_s) for each in (self, *self.other_sets)) / DAY_S

    @classmethod
    def from_orbit(
        cls,
        altitude_km: float | None = None,
        inclination_deg: float = 0.0,
        epoch_s: float = 0.0,
        *,
        semi_major_axis_km: float | None = None,
        eccentricity: float = 0.0,
        node_deg: float = 0.0,
        perigee_argument_deg: float = 0.0,
        mean_anomaly_deg: float = 0.0,
        norad_id: int = 99_999,
        name: str = "ORBIT",
    ) -> Self:
        """An imagined satellite with no drag, from its mean altitude or its semi-major axis."""
        if (altitude_km is None) == (semi_major_axis_km is None):
            raise InputError("Give either the altitude or the semi-major axis of the orbit.")
        axis_km = EQUATOR_RADIUS_KM + altitude_km if altitude_km is not None else semi_major_axis_km or 0.0
        if not (axis_km > EQUATOR_RADIUS_KM and axis_km * (1 - eccentricity) > EQUATOR_RADIUS_KM):
            raise InputError("That orbit's perigee is inside the Earth. Make it higher or less eccentric.")
        rev_day = math.sqrt(GM_KM3_S2 / axis_km) / axis_km * DAY_S / math.tau
        angles_deg = (node_deg % 360, perigee_argument_deg % 360, mean_anomaly_deg % 360)
        orbit = Orbit(rev_day, eccentricity, inclination_deg, *angles_deg, 0.0)
        if fault := orbit.fault():
            raise InputError(f"That is not an orbit: {fault}.")
        return cls(norad_id, name, epoch_s, orbit)

    @classmethod
    def from_omm(cls, fields: Mapping[str, Any], source: str = "") -> Self:
        """From the keys of a CCSDS Orbit Mean-elements Message. Numbers may be quoted."""
        for key, allowed in _OMM_CONVENTIONS.items():
            if (value := str(fields.get(key) or "").strip().upper()) and value not in allowed:
                raise InputError(f"{key} is {value[:40]!r}, and gsd needs {allowed[0]}")
        if str(fields.get("EPHEMERIS_TYPE")).strip() == "4":
            raise InputError("EPHEMERIS_TYPE 4 is for SGP4-XP, and gsd needs SGP4")
        norad_id = catalogue_number(_text(fields, "NORAD_CAT_ID").removesuffix(".0"))
        if norad_id is None:
            raise InputError(f"NORAD_CAT_ID {_text(fields, 'NORAD_CAT_ID')[:40]!r} is not a number of up to 9 digits")
        orbit = Orbit(*(_number(fields, key) for key in _OMM_KEYS))
        if fault := orbit.fault():
            raise InputError(fault)
        name = " ".join(str(fields.get("OBJECT_NAME") or "").split()) or str(norad_id)
        epoch_s, caveat = _epoch(_text(fields, "EPOCH"))
        designator = read_designator(str(fields.get("OBJECT_ID") or ""))
        return cls(norad_id, name, epoch_s, orbit, source, designator=designator, caveat=caveat)

    def to_omm(self) -> dict[str, Any]:
        """The keys of CelesTrak's JSON. Those that SGP4 does not use have neutral values."""
        return {
            "OBJECT_NAME": self.name,
            "OBJECT_ID": self.designator,
            "NORAD_CAT_ID": self.norad_id,
            "EPOCH": to_datetime(self.epoch_s).strftime("%Y-%m-%dT%H:%M:%S.%f"),
            **dict(zip(_OMM_KEYS, self.orbit, strict=True)),
            "MEAN_MOTION_DOT": 0.0,
            "MEAN_MOTION_DDOT": 0.0,
            "EPHEMERIS_TYPE": 0,
            "CLASSIFICATION_TYPE": "U",
            "ELEMENT_SET_NO": 999,
            "REV_AT_EPOCH": 0,
        }


def catalogue_number(text: str) -> int | None:
    """Up to nine digits, or Alpha-5, in which `A0000` is 100000."""
    text = text.strip().upper()
    if re.fullmatch(r"[0-9]{1,9}", text):
        return int(text)
    if re.fullmatch(f"[{ALPHA5_LETTERS}][0-9]{{4}}", text):
        return (ALPHA5_LETTERS.index(text[0]) + 10) * 10_000 + int(text[1:])
    return None


def _text(fields: Mapping[str, Any], key: str) -> str:
    value = fields.get(key)
    if value is None or not (text := str(value).strip()):
        raise InputError(f"{key} is missing")
    return text


def _number(fields: Mapping[str, Any], key: str) -> float:
    text = _text(fields, key)
    if (number := parse_number(text)) is None:
        raise InputError(f"{key} {text[:40]!r} is not a number")
    return number


def _epoch(text: str) -> tuple[float, str]:
    """The time, and what is to be said if it has lost digits."""
    try:
        if not re.search(r":|\dT\d", text):
            return read_written_date(text), (
                f"EPOCH {text[:40]!r} {NO_TIME_OF_DAY}. It is taken as midnight, and unless that is true, "
                f"every pass will be wrong, so nothing is sent by it ({_SPREADSHEET})."
            )
        time_s, step_s = read_written_time(text)
    except ValueError as error:
        raise InputError(f"EPOCH {text[:40]!r} {error} ({_SPREADSHEET})") from None
    if not step_s or re.match(r"\d{4}-[-\d]+T\d\d:\d\d:", text):
        return time_s, ""
    lost, off = ("seconds", "a minute") if step_s > 1 else ("fraction of a second", "a second")
    return time_s, f"EPOCH {text[:40]!r} has lost its {lost}, so times may be {off} off ({_SPREADSHEET})."


def read_designator(text: str) -> str:
    """`2019-084D` from that or from a two-line set's `19084D`, and a launch without its letters. Else empty."""
    found = re.fullmatch(r"(\d\d)?(\d\d)-?(\d{3}) ?([A-Z]{0,3})", text.strip().upper())
    return f"{1957 + (int(found[2]) - 57) % 100}-{found[3]}{found[4]}" if found else ""


class Rejected(NamedTuple):
    """A set that could not be read, and whose it seems to be."""

    norad_id: int | None
    name: str
    message: str
