"""AMSAT's verbose form of elements, with one named value on each line."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from gsd.text import parse_number

_KEYS = {
    "satellite": "OBJECT_NAME",
    "catalog number": "NORAD_CAT_ID",
    "epoch time": "EPOCH",
    "inclination": "INCLINATION",
    "ra of node": "RA_OF_ASC_NODE",
    "eccentricity": "ECCENTRICITY",
    "arg of perigee": "ARG_OF_PERICENTER",
    "mean anomaly": "MEAN_ANOMALY",
    "mean motion": "MEAN_MOTION",
    "decay rate": "MEAN_MOTION_DOT",
}
_TRIAL_BSTAR = 1e-4
# Higher up, the decay rate is the pull of Sun and Moon, and no drag.
_LOW_REV_DAY = 13.0


def verbose_records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The first line of each set, and its values under OMM's keys."""
    records: list[tuple[int, dict[str, str]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        label, _, value = line.lstrip("> \t").partition(":")
        if key := _KEYS.get(" ".join(label.lower().split())):
            if not records or key == "OBJECT_NAME" or key in records[-1][1]:
                records.append((number, {}))
            records[-1][1][key] = value.strip() if key == "OBJECT_NAME" else "".join(value.split()[:1])
    for number, fields in records:
        if epoch := re.fullmatch(r"(\d\d)([0-3]\d\d\.\d+)", fields.get("EPOCH", "")):
            new_year = datetime(1957 + (int(epoch[1]) - 57) % 100, 1, 1, tzinfo=UTC)
            fields["EPOCH"] = (new_year + timedelta(float(epoch[2]) - 1)).isoformat(timespec="microseconds")
        if len(fields) > 1:
            yield number, fields | {"BSTAR": str(_bstar(fields))}


def _bstar(fields: dict[str, str]) -> float:
    """The form has no drag term. This one makes SGP4 gain on the orbit as the decay rate says."""
    from sgp4.model import WGS72, Satrec

    keys = "MEAN_MOTION_DOT", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION"
    decay, rev_day, eccentricity, inclination_deg = (parse_number(fields.get(key, "")) or 0.0 for key in keys)
    if not (decay > 0 and _LOW_REV_DAY < rev_day < 17 and 0 <= eccentricity < 0.2):
        return 0.0
    trial, rad_min = Satrec(), rev_day * math.tau / 1440
    trial.sgp4init(WGS72, "i", 0, 0, _TRIAL_BSTAR, 0, 0, eccentricity, 0, math.radians(inclination_deg), 0, rad_min, 0)
    return float(_TRIAL_BSTAR * decay / (rev_day * trial.t2cof * 1440))
