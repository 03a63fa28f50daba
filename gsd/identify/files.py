"""Measurements as STRF and spreadsheets save them, and STRF's list of sites."""

import csv
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from gsd.errors import InputError
from gsd.identify.measurements import Point
from gsd.orbit.earth import DAY_S
from gsd.orbit.site import Site
from gsd.text import parse_number, read_text
from gsd.written_times import read_written_time

SiteFinder = Callable[[int | None], Site]
"""From a site's number, or from None where the file names no site."""

_LIMIT_BYTES = 16 << 20
_UNIX_EPOCH_MJD, _MJD_JD = 40_587, 2_400_000.5
_UNITS_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_LOWEST_HZ, _HIGHEST_HZ = 1e7, 1e11
_LAYOUT = "A row is a time and a frequency, like 2026-06-18T01:02:03Z,437150000, or STRF's MJD, Hz, strength and site."


class _Columns(NamedTuple):
    time: tuple[int, ...] = (0,)
    """One, or a date and a time of day."""
    frequency: int = 1
    site: int | None = None
    unit_hz: float | None = None
    width: int = 0


def read_measurements(path: Path, site_of: SiteFinder) -> list[Point]:
    points: list[Point] = []
    named: _Columns | None = None
    for number, line, cells in _rows(path):
        if header := _header(cells):
            named = header
            continue
        if _is_prose(cells) and not (named and len(cells) >= named.width and re.search(r"\d:\d\d|\d{5}", line)):
            continue
        place = f"{path}, line {number}"
        try:
            columns = named or _by_position(cells)
            if len(cells) <= max(*columns.time, columns.frequency, columns.site or 0):
                raise InputError(f"{line[:60]!r} has too few columns. {_LAYOUT}")
            if named and any(parse_number(cell) is not None for cell in cells[named.width :]):
                raise InputError("it has more numbers than the header has names. With decimal commas, separate by ';'.")
            time_s = _time_s(" ".join(cells[column] for column in columns.time))
            frequency_hz = _frequency_hz(cells[columns.frequency], columns.unit_hz)
            site = _whole(cells[columns.site]) if columns.site is not None else None
            points.append(Point(time_s, frequency_hz, site_of(site), place))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not points:
        raise InputError(f"{path}: there are no measurements in it. {_LAYOUT}")
    return points


def read_sites(path: Path) -> dict[int, Site]:
    """Rows of number, code, latitude, longitude, metres, and any words."""
    sites: dict[int, Site] = {}
    for number, line, cells in _rows(path):
        if (key := _whole(cells[0])) is None and sum(_degrees(cell) is not None for cell in cells) < 3:
            continue
        coded = len(cells) > 1 and (_degrees(cells[1]) is None or (len(cells) > 4 and len(cells[1]) == 2))
        numbers = [_degrees(cell.removesuffix("m")) for cell in cells[1 + coded : 5 + coded]]
        found = [value for value in numbers[:3] if value is not None]
        try:
            if key is None or len(found) < 3 or any(value is not None for value in numbers[3:]):
                raise InputError(f"{line[:60]!r} is not a site. Write it like 4171 CB 52.8344 6.3785 10.")
            if sites.setdefault(key, site := Site(*found)) != site:
                raise InputError(f"site {key} is listed before, at another place. Take one of them out.")
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not sites:
        raise InputError(f"{path}: there are no sites in it. Write each like 4171 CB 52.8344 6.3785 10.")
    return sites


def _rows(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    lines = [line.strip(" ") for line in read_text(path, _LIMIT_BYTES).split("\n")]
    for number, line in enumerate(lines, 1):
        # A spreadsheet's error, such as #DIV/0!, is no comment.
        if re.match(r'[\t"]*(#(?!DIV/|N/A|(VALUE|REF|NUM)!|NAME\?)|sep=)', line):
            continue
        line = line[:2000].partition(" #")[0].replace("\0", "")
        bare = re.sub('"[^"]*"', "", line)
        # In "58824,27 437158950,0" the commas are decimal, and in "2026-06-18 01:02:03,437150000" it separates.
        commas = "," in bare and not re.fullmatch(r"\d+(,\d+)?(\s+[-+\d.e]+(,\d+)?)+", bare)
        delimiter = next((mark for mark in ";|\t" if mark in bare), "," if commas else " ")
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        cells = [cell.strip().lstrip("'") for cell in row]
        if delimiter == "\t" and all(parse_number(word) is not None for word in line.split()):
            cells = line.split()
        if filled := [index for index, cell in enumerate(cells) if cell]:
            yield number, line, cells[filled[0] : filled[-1] + 1]


def _header(cells: list[str]) -> _Columns | None:
    names = [cell.casefold() for cell in cells]
    if any(re.search(r"\d{3}", name) for name in names):
        return None

    def columns(pattern: str) -> list[int]:
        return [index for index, name in enumerate(names) if re.search(pattern, name)]

    frequencies = columns("freq") or columns(r"(?<![a-z])[kmg]?hz\b|^f$")
    times = [index for index in columns(r"time|date|utc|\bm?jd\b|epoch|^t$") if index not in frequencies]
    if not (frequencies and times):
        return None
    dates = columns(r"^date\W*(utc\W*)?$")
    clocks = [index for index in times if index not in dates]
    unit = re.search(r"(?<![a-z])[kmg]?hz\b", names[frequencies[0]])
    time = (dates[0], clocks[0]) if dates and clocks else (times[0],)
    site = next(iter(columns(r"^(site|station)")), None)
    return _Columns(time, frequencies[0], site, _UNITS_HZ[unit[0]] if unit else None, len(cells))


def _by_position(cells: list[str]) -> _Columns:
    if len(cells) > 2 and ":" in cells[1]:
        return _Columns((0, 1), 2)
    numbers = [parse_number(cell) for cell in cells]
    if len(cells) > 2 and (numbers[1] or 0) < _LOWEST_HZ and all(cell.isdigit() for cell in cells[1:3]):
        raise InputError("a comma seems to be both decimal and separator. Separate by ';', or add a header.")
    return _Columns(site=3 if len(cells) > 3 and None not in numbers[:4] else None)


def _is_prose(cells: list[str]) -> bool:
    """A title or a remark. A row with a slip in it must not pass for one."""
    return not any(re.fullmatch(r"[-+]?[\d.,]{5,}(e[-+]?\d+)?( ?[kmg]?hz)?", cell, re.I) for cell in cells[1:2]) and (
        not re.search(r"\d\d:\d\d|\d{5}|^\d+([-/.])\d+\1\d+$", cells[0]) or (len(cells) == 1 and cells[0][0].isalpha())
    )


def _time_s(text: str) -> float:
    if (number := parse_number(text)) is None:
        try:
            time_s, step_s = read_written_time(text)
        except ValueError as error:
            raise InputError(f"{text[:40]!r} {error}.") from None
        if step_s > 1:
            raise InputError(f"{text[:40]!r} has no seconds. Save the file again with them.")
        return time_s
    number -= _MJD_JD * (2.4e6 < number < 2.5e6)
    # From 1995. A spreadsheet's own count of days is lower, and must not pass for an MJD.
    if 50_000 < number < 100_000:
        return (number - _UNIX_EPOCH_MJD) * DAY_S
    if 5e8 < number < 5e9 or 5e11 < number < 5e12:
        return number / (1000 if number > 5e9 else 1)
    raise InputError(f"{text[:40]!r} is no MJD and no Unix time. {_LAYOUT}")


def _frequency_hz(text: str, unit_hz: float | None) -> float:
    digits, unit = re.findall(r"(?is)^(.*?)\s*([kmg]?hz)?$", text)[0]
    # Two groups of three digits can only be thousands.
    if grouped := re.fullmatch(r"(\d{1,3}([ ,.'’])\d{3}(?:\2\d{3})+)([.,]\d+)?", digits):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if (number := parse_number(digits)) is None:
        raise InputError(f"{text[:40]!r} is not a frequency. Write it in hertz, like 437150000.")
    frequency_hz = number * (_UNITS_HZ.get(unit.lower()) or unit_hz or (1e6 if 10 < number < 1000 else 1))
    if not _LOWEST_HZ < frequency_hz < _HIGHEST_HZ:
        raise InputError(
            f"{text[:40]!r} is not a satellite's frequency. Give the whole frequency in hertz, not its shift, or name "
            "the unit in a header such as time,frequency_khz."
        )
    return frequency_hz


def _whole(text: str) -> int | None:
    number = parse_number(text)
    return int(number) if number is not None and number.is_integer() else None


def _degrees(text: str) -> float | None:
    number = parse_number(text.rstrip("NSEW°º "))
    return -number if number and text[-1] in "SW" else number
