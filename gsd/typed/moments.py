"""Times and time zones."""

import contextlib
import re
import time
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from gsd.typed import Unreadable
from gsd.typed.quantities import plain
from gsd.written_times import read_written_date, read_written_time

# `fromisoformat` takes any character for the T, and a fraction of an hour or a minute for one of a second.
_ISO = re.compile(r"[-\dW]{7,10}(?:[T ](?:\d\d(?::?\d\d)?|\d\d:?\d\d:?\d\d(?:[.,]\d+)?)(?:Z|[-+]\d\d(?::?\d\d)?)?)?")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]) ?(\d\d?)(?::?([0-5]\d))?")
_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}


class Moment(NamedTuple):
    time_s: float
    has_zone: bool
    """Without one, it was taken as UTC."""


def read_moment(text: str, now_s: float | None = None) -> Moment:
    """A date, a time of today, or both; or `now`, `today` or `tomorrow`. A zone may follow."""
    now_s = time.time() if now_s is None else now_s
    words = plain(text)
    if words == "now":
        return Moment(now_s, True)
    if _ISO.fullmatch(words.upper()):
        with contextlib.suppress(ValueError):
            moment = datetime.fromisoformat(words.upper())
            return Moment(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), moment.tzinfo is not None)
    zone = None
    named = r" ([a-z]+/[-+\w/]+)$|(?<![a-z]) ?(z|(?:utc|gmt)(?: ?[-+][\d:]+)?)$"
    if found := re.search(named, words) or re.search(r"(?:(?<=:\d\d)|(?<=\d\.\d{3})| )([-+]\d[\d:]*)$", words):
        zone, words = read_zone(found[found.lastindex or 0]), words[: found.start()].strip()
    words = re.sub(r"(^| )(\d\d?)[.h](\d\d)(?=( ?[ap]m)?$)", r"\1\2:\3", words)
    words = re.sub(r"(^| )(\d\d?) ?([ap]m)$", r"\1\2:00 \3", words).replace(" at ", " ")
    if re.match(r"\d\d?:\d\d", words):
        if ":" not in text:
            raise Unreadable(f"{text[:60]!r} may be a date or a time of day. Write it like 2026-06-18 14:30.")
        words = f"today {words}"
    if (day := words.partition(" ")[0]) in _DAYS:
        date = datetime.fromtimestamp(now_s, zone or UTC).date() + timedelta(_DAYS[day])
        words = words.replace(day, date.isoformat())
    try:
        wall_s = read_written_time(words).time_s if ":" in words else read_written_date(words)
    except ValueError as error:
        raise Unreadable(f"{text[:60]!r} {str(error).partition('. ')[0]}. Write it like 2026-06-18 14:30.") from None
    wall = datetime.fromtimestamp(wall_s, UTC).replace(tzinfo=zone or UTC)
    if wall.timestamp() != wall.replace(fold=1).timestamp():
        raise Unreadable(f"{text[:60]!r} is in the hour when the clocks change there. Give it in UTC.")
    return Moment(wall.timestamp(), zone is not None)


def read_zone(text: str) -> tzinfo:
    """A name such as `Europe/Berlin` in any case, its city alone, or an offset from UTC."""
    words = plain(text)
    if words in ("utc", "gmt", "z"):
        return UTC
    if (found := _OFFSET.fullmatch(words)) and int(found[2]) <= 14:
        return timezone(timedelta(hours=int(found[2]), minutes=int(found[3] or 0)) * int(f"{found[1]}1"))
    from zoneinfo import ZoneInfo, available_timezones

    with contextlib.suppress(KeyError, ValueError, OSError):
        return ZoneInfo(text.strip())
    wanted, names = words.replace(" ", "_"), sorted(available_timezones())
    fitting = [name for name in names if name.lower() == wanted]
    fitting = fitting or [name for name in names if name.lower().endswith(f"/{wanted}")]
    if len(fitting) == 1:
        return ZoneInfo(fitting[0])
    fix = f"Is it {' or '.join(fitting)}?" if fitting else 'Write it like "Europe/Berlin", "UTC" or "UTC+1".'
    raise Unreadable(f"{text[:60]!r} is not a time zone. {fix}")
