"""A date and time in a file, as a logger wrote it or a spreadsheet rewrote it."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_CLOCK = re.compile(
    r"(?P<date>.*?\d)\.?,?(?:T|[\s_]+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
)
_LIKE = "Write it like 2026-06-18T01:02:03.456"


class WrittenTime(NamedTuple):
    time_s: float
    step_s: float
    """60 without seconds, 1 without their fraction, or else 0."""


def read_written_time(text: str) -> WrittenTime:
    """With no zone it is UTC. A `ValueError` finishes a sentence that begins with the text."""
    plain = " ".join(text[:80].upper().split()).lstrip("'")
    if basic := re.fullmatch(r"(\d{8})T(\d\d)(\d\d)(\d\d.*)", plain):
        plain = "{}T{}:{}:{}".format(*basic.groups())
    if not (parts := _CLOCK.fullmatch(plain)):
        raise ValueError(f"is not a date with a time of day. {_LIKE}")
    hour, minute, second = int(parts["hour"]), int(parts["minute"]), float((parts["second"] or "0").replace(",", "."))
    if hour > (12 if parts["half"] else 23) or minute > 59 or second >= 61:
        raise ValueError(f"is not a time of day. {_LIKE}")
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "PM")
    zone_s = (int(parts["hours"] or 0) * 3600 + int(parts["minutes"] or 0) * 60) * (-1 if parts["sign"] == "-" else 1)
    moment = _midnight(parts["date"]) + timedelta(hours=hour, minutes=minute, seconds=second - zone_s)
    return WrittenTime(moment.timestamp(), {0: 60.0, 2: 1.0}.get(len(parts["second"] or ""), 0.0))


def read_written_date(text: str) -> float:
    """Its midnight in UTC, or a `ValueError` as above."""
    return _midnight(" ".join(text[:80].upper().split()).lstrip("'")).timestamp()


def _midnight(text: str) -> datetime:
    text = re.sub(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? |(?<=\d)(ST|ND|RD|TH)\b", "", text)
    words = re.findall(r"\d+|[A-Z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    numbers = [int(word) for word in words if word.isdigit()]
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    year = month = day = days = 0
    if len(words) == len(numbers) == 2 and list(map(len, words)) == [4, 3] and 1 <= numbers[1] <= 366:
        year, month, day, days = numbers[0], 1, 1, numbers[1] - 1
    elif len(words) == 3 and len(numbers) == 2 and months:
        (year, day), month = numbers if numbers[0] > 31 else numbers[::-1], months[0]
    elif len(words) == len(numbers) == 3 and len(words[0]) == 4:
        year, month, day = numbers
    elif len(words) == len(numbers) == 3 and ("." in text or "/" in text or len(words[2]) == 4):
        day, month, year = numbers
        # With points the day always comes first. With strokes it depends on the country.
        if "." not in text and month > 12:
            day, month = month, day
        elif "." not in text and day <= 12 and day != month:
            raise ValueError(f"may have the day or the month first. {_LIKE}")
    try:
        if 1957 <= (year := year + (1900 if year >= 57 else 2000) * (year < 100)) < 2200:
            return datetime(year, month, day, tzinfo=UTC) + timedelta(days)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"is not a date. {_LIKE}")
