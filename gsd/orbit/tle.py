"""Two-line element sets, wherever they stand in a text.

Lines are first put into their standard 69 columns. Then all are checked and read at once, as a matrix of characters,
which keeps a catalogue of thousands from delaying a command that wants one of them.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsd.orbit.earth import DAY_S, Flags, Floats
from gsd.orbit.elements import ALPHA5_LETTERS, Elements, Orbit, Rejected, catalogue_number, read_designator

_WIDTH = 69
_DIGITS = "0123456789"
# What each column may hold: d a digit, p a digit or padding, n the same or an Alpha-5 letter, s a sign, x anything.
_LAYOUT = (
    "1 npppdx xxxxxxxx ddppd.dddddddd s.dddddddd spppppsp spppppsp p ppppd"
    "2 npppd ppd.dddd ppd.dddd ppppppd ppd.dddd ppd.dddd pd.ddddddddpppppd"
)
_CLASSES = {
    "d": _DIGITS,
    "p": _DIGITS + " ",
    "n": _DIGITS + " " + ALPHA5_LETTERS,
    "s": " +-0",
    "x": "".join(map(chr, range(32, 127))),
}
_WORTH = {**{digit: int(digit) for digit in _DIGITS}, **{c: 10 + i for i, c in enumerate(ALPHA5_LETTERS)}}
_VALUES = bytes(_WORTH.get(chr(code), 0) for code in range(256))
_CHECKSUM_VALUES = bytes(int(chr(code)) if chr(code) in _DIGITS else chr(code) == "-" for code in range(256))
_CLASS_BITS = bytes(
    sum(1 << bit for bit, members in enumerate([*_CLASSES.values(), " ", ".", "12"]) if chr(code) in members)
    for code in range(256)
)
_COLUMN_BITS = np.array([1 << [*_CLASSES, " ", ".", "1"].index(c.replace("2", "1")) for c in _LAYOUT], np.uint8)

# The fields of lines whose spaces were collapsed or widened, and the columns that they belong in.
_LOOSE_FIELDS = (
    r"1 ([A-Z]?\d{1,5}) ?([A-Z]?) (?:(\d{5} ?[A-Z]{0,3}|[A-Z\d]{1,8}) )?(\d\d) ?(\d{1,3}\.\d{8}) ([-+]?)0?(\.\d{8})"
    r" ([-+]?\d{5}[-+ ]\d) ([-+]?\d{5}[-+ ]\d) (?:(\d) )?(\d{1,5})",
    r"2 ([A-Z]?\d{1,5}) (\d{1,3}\.\d{4}) (\d{1,3}\.\d{4}) (\d{7}) (\d{1,3}\.\d{4}) (\d{1,3}\.\d{4})"
    r" (\d{1,2}\.\d{8}) ?(\d{1,6})",
)
_COLUMNS = (
    "1 {:>5}{:1} {:8} {}{:>12} {:1}{} {:>8} {:>8} {:1} {:>5}",
    "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>6}",
)
_SET_LINE = re.compile(r"[12]\s+(?:[A-Z]?\d{4,5}[A-Z]?(?:\s+\d|\s*$)|\d{1,5}[UCS]\s|\S+\s.*\d\.\d{4})")
_AGAIN = "Copy the set again from its source."


class Lines(NamedTuple):
    """A set as it was found, with the number of each line in the file."""

    first: str
    second: str
    first_at: int
    second_at: int
    name: str
    nickname: str = ""
    aliases: tuple[str, ...] = ()


def read_tle(text: str, source: str) -> list[Elements | Rejected]:
    """Two- and three-line sets among any other text, and Gpredict's `TLE1=` entries."""
    found = list(_gpredict_sets(text) if re.search(r"TLE1 *=", text) else _plain_sets(text))
    if len(found) > 2 and not any(lines.name for lines in found[1:]):
        found[0] = found[0]._replace(name="")  # It is the title of a file of nameless sets.
    try:
        return read_sets(found, source)
    finally:
        # Its entries lie scattered through the memory of the sets, and would keep all that from being given back.
        _launch.cache_clear()


def _plain_sets(text: str) -> Iterator[Lines]:
    name = first = ""
    first_at = 0
    for number, line in enumerate(text.split("\n"), 1):
        line = line.lstrip("> \t").rstrip()
        if not line or line[0] == "#":
            continue
        # The key in AMSAT's bulletin has the shape of a set, with AAAAA for its number.
        in_set = line[0] in "12" and (
            (len(line) == _WIDTH and line[1] == " " and line[6] in _DIGITS) or _SET_LINE.match(line[:200])
        )
        if in_set and line[0] == "2":
            yield Lines(first, line, first_at or number, number, name)
            name, first, first_at = "", "", 0
            continue
        if first:
            yield Lines(first, "", first_at, first_at, name)
            name, first, first_at = "", "", 0
        if in_set:
            first, first_at = line, number
        else:
            name = line
    if first:
        yield Lines(first, "", first_at, first_at, name)


def _gpredict_sets(text: str) -> Iterator[Lines]:
    entries: list[dict[str, tuple[str, int]]] = [{}]
    for number, line in enumerate(text.split("\n"), 1):
        key, _, value = (part.strip() for part in line.partition("="))
        if key.startswith("[") or key in entries[-1]:
            entries.append({})
        if key in ("NAME", "NICKNAME", "TLE1", "TLE2"):
            entries[-1][key] = value, number
    for entry in entries:
        if some := entry.get("TLE1") or entry.get("TLE2"):
            first, second, name, nickname = (entry.get(k, ("", some[1])) for k in ("TLE1", "TLE2", "NAME", "NICKNAME"))
            yield Lines(first[0], second[0], first[1], second[1], name[0] or nickname[0], nickname[0])


def read_sets(found: list[Lines], source: str) -> list[Elements | Rejected]:
    """One result for each set, in order."""
    results: list[Elements | Rejected] = []
    # In slices, so that no step keeps another thread waiting.
    for start in range(0, len(found), 2000):
        results += _read_slice(found[start : start + 2000], source)
    return results


def _read_slice(found: list[Lines], source: str) -> Iterator[Elements | Rejected]:
    texts = [line for lines in found for line in lines[:2]]
    matrix = _Matrix(texts)
    # The digits of a number that is too long for its columns, by line.
    overflow: dict[int, int] = {}
    if not matrix.well_formed.all():
        for at in np.flatnonzero(~matrix.well_formed).tolist():
            texts[at], overflow[at] = _with_short_number(texts[at])
            texts[at] = _in_columns(texts[at], at % 2)
        matrix = _Matrix(texts)
    norad_ids = matrix.number(2, 7)
    day = matrix.number(20, 32) / 1e8
    sound = (matrix.well_formed & (matrix.checksum == matrix.values[:, [68, 137]])).all(axis=1)
    sound &= (norad_ids == matrix.number(71, 76)) & (day < 368) & (matrix.values[:, 62] != 4)
    columns = norad_ids.astype(int).tolist(), matrix.epoch_s(day).tolist(), matrix.orbits(), sound.tolist()
    for row, (lines, norad_id, epoch_s, orbit, is_sound) in enumerate(zip(found, *columns, strict=True)):
        name = lines.name.removeprefix("0 ").strip()
        high, second_high = overflow.get(2 * row, 0), overflow.get(2 * row + 1, 0)
        if is_sound and high == second_high and not orbit.fault():
            norad_id += high * 100_000
            name, designator = name or str(norad_id), _designator(texts[2 * row][9:17])
            aliases = lines.aliases and tuple(each for each in lines.aliases if each not in (name, str(norad_id)))
            yield Elements(norad_id, name, epoch_s, orbit, source, lines.nickname, designator, aliases)
            continue
        at, fault = _diagnose(lines, matrix, row) or (lines.second_at, f"{orbit.fault()}. {_AGAIN}")
        if high or second_high:
            fault = "the catalogue number has six digits or more, and the lines do not add up. Get the set as OMM."
        numbers = (re.match(r"[12]\s+([A-Z]?\d{1,5})(?!\d)[A-Z]?(\s|$)", line) for line in lines[:2])
        claimed = next((catalogue_number(match[1]) for match in numbers if match), None)
        yield Rejected(claimed, name, f"{source}, line {at}: {name[:40] or claimed or 'a set'}: {fault}")


def _diagnose(lines: Lines, matrix: "_Matrix", row: int) -> tuple[int, str] | None:
    for which, (line, at) in enumerate(((lines.first, lines.first_at), (lines.second, lines.second_at))):
        ordinal = ("first", "second")[which]
        if not line:
            return at, f"the {ordinal} line of the set is missing. {_AGAIN}"
        if not matrix.well_formed[row, which]:
            if len(line) != _WIDTH:
                return at, f"the {ordinal} line has {len(line)} characters in place of {_WIDTH}. {_AGAIN}"
            column = int(np.argmin(_Matrix([line, line]).fits[0, which]))
            return at, f"{line[column]!r} does not belong in column {column + 1} of the {ordinal} line. {_AGAIN}"
        stated, summed = matrix.values[row, which * _WIDTH + 68], matrix.checksum[row, which]
        if stated != summed:
            return at, f"the {ordinal} line's checksum is {stated}, but its digits give {summed}. {_AGAIN}"
    if matrix.number(2, 7)[row] != matrix.number(71, 76)[row]:
        return lines.second_at, f"the two lines have different catalogue numbers. {_AGAIN}"
    if matrix.number(20, 23)[row] >= 368:
        return lines.first_at, f"the epoch's day is not in a year. {_AGAIN}"
    if matrix.values[row, 62] == 4:
        return lines.first_at, "ephemeris type 4 is for SGP4-XP. Get an ordinary SGP4 set."
    return None


def _designator(columns: str) -> str:
    return (launch := _launch(columns[:5])) and launch + columns[5:].strip()


_launch = lru_cache(4096)(read_designator)


def _with_short_number(line: str) -> tuple[str, int]:
    """The line with the last five digits of its number, and a checksum that is as right as it was; and the others."""
    if not (found := re.fullmatch(r"([12])\s+([0-9]{1,4})([0-9]{5}[A-Z]?\s.*)([0-9])", line)):
        return line, 0
    return f"{found[1]} {found[3]}{(int(found[4]) - sum(map(int, found[2]))) % 10}", int(found[2])


def _in_columns(line: str, which: int) -> str:
    """The line with its spacing repaired and any remark after it dropped; unchanged if its fields are not all there."""
    line = re.sub("[\u2010-\u2015\u2212]", "-", line[:400])
    if fields := re.match(_LOOSE_FIELDS[which] + "(?: |$)", " ".join(line.split())):
        return _COLUMNS[which].format(*fields.groups(""))
    return line[:_WIDTH] if line[_WIDTH : _WIDTH + 1].isspace() else line


class _Matrix:
    """Sets as rows of 138 characters."""

    def __init__(self, lines: list[str]) -> None:
        self._bytes = "".join([line if len(line) == _WIDTH else "?" * _WIDTH for line in lines]).encode(
            "latin-1", "replace"
        )
        self.fits: Flags = (self._view(_CLASS_BITS) & _COLUMN_BITS != 0).reshape(-1, 2, _WIDTH)
        self.well_formed: Flags = np.all(self.fits, axis=2).reshape(-1, 2)
        self.values = self._view(_VALUES)
        self.checksum = self._view(_CHECKSUM_VALUES).reshape(-1, 2, _WIDTH)[:, :, :-1].sum(axis=2, dtype=np.uint16) % 10

    def _view(self, table: bytes | None = None) -> NDArray[np.uint8]:
        return np.frombuffer(self._bytes.translate(table), np.uint8).reshape(-1, 2 * _WIDTH)

    def number(self, start: int, stop: int) -> Floats:
        """The digits of these columns as a whole number, passing over a decimal point."""
        columns = [column for column in range(start, stop) if _LAYOUT[column] != "."]
        number: Floats = self.values[:, columns] @ 10.0 ** np.arange(len(columns))[::-1]
        return number

    def epoch_s(self, day: Floats) -> Floats:
        since_1970 = (self.number(18, 20).astype(int) - 57) % 100 - 13
        new_year_s = since_1970.astype("datetime64[Y]").astype("datetime64[s]").astype(float)
        # Whole microseconds, as in an OMM, so that the two forms of one set have the same epoch.
        epoch_s: Floats = (new_year_s * 1e6 + np.round((day - 1) * DAY_S * 1e6)) / 1e6
        return epoch_s

    def orbits(self) -> Iterator[Orbit]:
        sign, exponent_sign = np.where(self._view()[:, [53, 59]] == ord("-"), -1, 1).T
        bstar = sign * self.number(54, 59) / 10.0 ** (5 - exponent_sign * self.number(60, 61))
        angles_deg = [self.number(start, start + 8) / 1e4 for start in (77, 86, 103, 112)]
        columns = [self.number(121, 132) / 1e8, self.number(95, 102) / 1e7, *angles_deg, bstar]
        return map(Orbit._make, zip(*(column.tolist() for column in columns), strict=True))
