"""Passes as an iCalendar file (RFC 5545)."""

import re
import time
from collections.abc import Iterator

from gsd.orbit.passes import Passes
from gsd.orbit.site import Site
from gsd.text import printable
from gsd.times import format_time

# A calendar must have a component, and this one shows nothing.
_UTC = (
    "BEGIN:VTIMEZONE",
    "TZID:UTC",
    "BEGIN:STANDARD",
    "DTSTART:19700101T000000",
    "TZOFFSETFROM:+0000",
    "TZOFFSETTO:+0000",
    "END:STANDARD",
    "END:VTIMEZONE",
)


def calendar_lines(passes: Passes, site: Site) -> Iterator[bytes]:
    yield from map(_folded, ("BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//gsd//passes//EN"))
    if not len(passes):
        yield from map(_folded, _UTC)
    for each in passes:
        name = re.sub(r"([\\;,])", r"\\\1", printable(each.elements.name))
        # The same in a later file with newer elements, so that a calendar updates the event.
        identity = (
            f"{each.elements.norad_id}-{round(each.tca_s / 600)}-{site.latitude_deg:.2f}-{site.longitude_deg:.2f}"
        )
        lines = (
            "BEGIN:VEVENT",
            f"UID:{identity}@gsd",
            f"DTSTAMP:{_stamp(time.time())}",
            f"DTSTART:{_stamp(each.aos_s)}",
            f"DTEND:{_stamp(max(each.los_s, each.aos_s + 1))}",
            f"SUMMARY:{name} ({each.max_elevation_deg:.0f}°)",
            f"DESCRIPTION:Rises at azimuth {each.aos_azimuth_deg:.0f}° and sets at {each.los_azimuth_deg:.0f}°. "
            f"Highest at {format_time(each.tca_s)}.",
            "END:VEVENT",
        )
        yield from map(_folded, lines)
    yield _folded("END:VCALENDAR")


def _stamp(time_s: float) -> str:
    return re.sub("[-:]", "", format_time(time_s))


def _folded(line: str) -> bytes:
    """At most 75 bytes to a line, and no character split."""
    parts = []
    while line:
        parts.append(line.encode()[:74].decode(errors="ignore"))
        line = line[len(parts[-1]) :]
    return "\r\n ".join(parts).encode() + b"\r\n"
