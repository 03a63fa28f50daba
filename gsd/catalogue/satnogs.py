"""Read SatNOGS DB's two lists, of satellites and of transmitters."""

import contextlib
import json
import re
from collections.abc import Iterable
from typing import Any

from gsd.catalogue.own_table import with_known_tone
from gsd.catalogue.satellites import Catalogue, Satellite
from gsd.catalogue.transmitter import Transmitter
from gsd.errors import InputError
from gsd.text import printable
from gsd.typed.quantities import satellites_use

Record = dict[str, Any]

_ADVICE = "Save db.satnogs.org/api/satellites/?format=json and …/api/transmitters/?format=json."
_LARGEST_DRIFT = 1e-4


def parse_records(text: str, source: str) -> list[Record]:
    """Either list, both in one, or a single record."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{source}{place}: this is not JSON, or it is cut short. {_ADVICE}") from None
    if isinstance(data, dict):
        data = data.get("results", [data])
    records = [each for each in data if isinstance(each, dict)] if isinstance(data, list) else []
    if not (records := [each for each in records if is_transmitter(each) or {"name", "norad_cat_id"} <= each.keys()]):
        raise InputError(f"{source}: these are not SatNOGS satellite or transmitter records. {_ADVICE}")
    return records


def is_transmitter(record: Record) -> bool:
    return "downlink_low" in record


def catalogue_of(records: Iterable[Record], source: str) -> Catalogue:
    """A record that makes no sense is left out."""
    satellites: dict[object, Record] = {}
    transmitters: dict[object, list[Record]] = {}
    for record in records:
        if is_transmitter(record):
            transmitters.setdefault(_key(record), []).append(record)
        else:
            satellites[_key(record)] = record
    by_number = {_numbers(each)[-1:]: key for key, each in satellites.items()}
    for key in transmitters.keys() - satellites.keys():
        # Older lists have no `sat_id`.
        if (first := transmitters[key][0]) and (numbers := _numbers(first)[-1:]) and numbers in by_number:
            transmitters.setdefault(by_number[numbers], []).extend(transmitters.pop(key))
        else:
            satellites[key] = {name: first.get(name) for name in ("norad_cat_id", "norad_follow_id")}

    found = []
    for key, record in satellites.items():
        if numbers := _numbers(record):
            names = [_text(record.get("name")), *map(_text, re.split(r"[,\n]", str(record.get("names") or "")))]
            own = filter(None, map(_transmitter, transmitters.get(key, ())))
            listed = tuple(dict.fromkeys(with_known_tone(numbers[0], each) for each in own))
            status = _text(record.get("status")).lower() or "alive"
            found.append(Satellite(numbers, tuple(filter(None, names)), listed, status, _decoder(record)))
    if not any(each.transmitters for each in found):
        raise InputError(f"{source}: there is no active transmitter in it. {_ADVICE}")
    return Catalogue(found, source)


def _decoder(record: Record) -> str | None:
    listed = record["telemetries"] if isinstance(record.get("telemetries"), list) else []
    names = (_text(each.get("decoder")).lower() for each in listed if isinstance(each, dict))
    return next((name for name in names if re.fullmatch("[a-z0-9_]{1,64}", name)), None)


def _key(record: Record) -> object:
    return _text(record.get("sat_id")) or _numbers(record)


def _text(value: object) -> str:
    return printable(" ".join(value.split())) if isinstance(value, str) else ""


def _number(value: Any, low: float, high: float) -> float | None:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if low <= (number := float(value)) < high:
            return number
    return None


def _numbers(record: Record) -> tuple[int, ...]:
    numbers = (_number(record.get(key), 1, 1e9) for key in ("norad_follow_id", "norad_cat_id"))
    return tuple(dict.fromkeys(int(each) for each in numbers if each))


def _range_hz(record: Record, link: str) -> tuple[float, float] | None:
    low_hz, high_hz = (_number(record.get(f"{link}_{end}"), 1e5, 2.9e11) for end in ("low", "high"))
    if low_hz is None or not satellites_use(low_hz / 1e6):
        return None
    if high_hz is None or abs(high_hz - low_hz) > min(low_hz / 10, 1e8):
        return low_hz, low_hz
    return min(low_hz, high_hz), max(low_hz, high_hz)


def _transmitter(record: Record) -> Transmitter | None:
    downlink_hz, baud = _range_hz(record, "downlink"), _number(record.get("baud"), 1, 1e10)
    status = _text(record.get("status", "active")).lower().rstrip(".")
    if downlink_hz is None or record.get("alive") is False or status != "active":
        return None
    return Transmitter(
        _text(record.get("description")),
        downlink_hz,
        _range_hz(record, "uplink"),
        _text(record.get("mode")),
        _text(record.get("uplink_mode")),
        int(baud) if baud else None,
        record.get("invert") is True,
        (_number(record.get("downlink_drift"), -_LARGEST_DRIFT * 1e9, _LARGEST_DRIFT * 1e9) or 0) / 1e9,
    )
