"""Settings from other programs' files: a Gpredict site, and SatNOGS transmitter records."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from gsd.errors import InputError
from gsd.text import parse_number, read_text

_RECORDS_LIMIT_BYTES = 32 << 20


def read_qth(path: Path) -> tuple[float, float, float]:
    """Latitude and longitude in degrees, and altitude in metres."""
    fields = {
        key.upper(): value for key, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)$", read_text(path, 1 << 16))
    }
    latitude_deg, longitude_deg, altitude_m = (
        parse_number(fields.get(key, "0" * (key == "ALT"))) for key in ("LAT", "LON", "ALT")
    )
    if latitude_deg is None or longitude_deg is None or altitude_m is None:
        raise InputError(f"{path}: LAT, LON and ALT must be numbers. Is it a Gpredict .qth file?")
    return latitude_deg, longitude_deg, altitude_m


@dataclass(frozen=True)
class Transmitter:
    description: str
    downlink_mhz: float
    uplink_mhz: float | None
    modulation: str
    bit_rate: int | None


def read_transmitters(path: Path) -> dict[int, list[Transmitter]]:
    """By catalogue number, the living ones that have a downlink: the likeliest to suit a packet station first."""
    try:
        records = json.loads(read_text(path, _RECORDS_LIMIT_BYTES))
        found: dict[int, list[Transmitter]] = {}
        for record in [records] if isinstance(records, dict) else records:
            alive = record.get("alive", True) and record.get("status", "active") == "active"
            if alive and record["downlink_low"] and record["norad_cat_id"]:
                mode, uplink_hz, baud = str(record.get("mode")), record.get("uplink_low"), record.get("baud")
                transmitter = Transmitter(
                    str(record.get("description") or ""),
                    float(record["downlink_low"]) / 1e6,
                    float(uplink_hz) / 1e6 if uplink_hz else None,
                    mode if mode in ("CW", "USB", "LSB") else "USB" if "PSK" in mode else "FM",
                    int(float(baud)) if baud and mode != "CW" and float(baud) >= 1 else None,
                )
                found.setdefault(int(record["norad_cat_id"]), []).append(transmitter)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{path}{place}: these are not SatNOGS transmitter records. "
            "Save db.satnogs.org/api/transmitters/?format=json."
        ) from None
    for transmitters in found.values():
        transmitters.sort(
            key=lambda each: (each.downlink_mhz > 1300, each.bit_rate not in (1200, 9600), not each.uplink_mhz)
        )
    return found
