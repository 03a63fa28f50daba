"""A place on Earth, as a map, a GPS receiver or a QSL card gives it."""

import re

from gsd.locator import locator_centre_deg
from gsd.typed import Unreadable
from gsd.typed.quantities import plain, read_quantity, read_sexagesimal_deg

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_MARKED = rf"[-+]?{_NUMBER}(?: ?°(?: ?{_NUMBER} ?'(?: ?{_NUMBER} ?\")?)?|(?::{_NUMBER}){{1,2}})?"
# Where letters end or begin both angles, minutes and seconds need no marks.
_LOOSE = rf"(?:\d+[°': ]+){{0,2}}{_NUMBER} ?[°'\"]?"
_ANGLE = rf"[nsew] ?{_MARKED}|{_MARKED}(?: ?[nsew](?![\d.]))?"
_GAP = r"(?: ?[,;/] ?| )"
_HEIGHT = rf"(?:{_GAP}([-+]?{_NUMBER} ?(?:m|km|ft|feet|met[er]{{2}}s)?))?"
_FORMS = (
    rf"({_ANGLE}){_GAP}({_ANGLE}){_HEIGHT}",
    rf"({_LOOSE} ?[nsew]){_GAP}?({_LOOSE} ?[nsew]){_HEIGHT}",
    rf"([nsew] ?{_LOOSE}){_GAP}?([nsew] ?{_LOOSE}){_HEIGHT}",
)
_LIKE = "Write LAT,LON[,ALT_M], such as 37.23,-80.42,634 or 37°14'N 80°25'W, or a locator such as EM97sf."


def read_place(text: str) -> tuple[float, float, float]:
    """Latitude and longitude in degrees, and altitude in metres, which is 0 if left out."""
    words = plain(text).strip("()[] ")
    first, *rest = re.split(_GAP, re.sub(r"^([a-r]{2}) ?(\d\d)(?: ([a-x]{2})\b)?", r"\1\2\3", words), maxsplit=1)
    if centre := locator_centre_deg(first):
        return *centre, read_quantity(rest[0], "m") if rest else 0.0
    words = _with_decimal_points(words, text)
    if not (found := next(filter(None, (re.fullmatch(form, words) for form in _FORMS)), None)):
        raise Unreadable(f"{text[:80]!r} is not a site. {_LIKE}")
    north, east, height = found.groups()
    if re.search("[ew]", north) and re.search("[ns]", east):
        north, east = east, north
    return read_coordinate_deg(north, "ns"), read_coordinate_deg(east, "ew"), read_quantity(height or "0", "m")


def _with_decimal_points(words: str, text: str) -> str:
    """In `48,1 11,6` the commas are decimal, and in `48,11` and `48,11,520` they separate."""
    comma = r"(?<=\d),(?=\d)"
    chunks = [each for each in re.split(r"[ ;/]|(?<=[nsew]),", words) if re.search(r"\d", each)]
    counts = [len(re.findall(comma, each)) for each in chunks]
    if re.search(r"[ ;/][1-9]\d?,\d{3} ?[mf][a-z]*$", words):
        raise Unreadable(f"{text[:80]!r}: that comma may mark thousands. Write the altitude without it.")
    if ";" not in words:
        if "." in words or len(chunks) < 2 or max(counts) != 1:
            return words
        if counts == [1, 0] and re.search("(m|ft)$", words):
            return words
        if sum(counts) == 1 and not re.search("[nsew°]", words):
            raise Unreadable(f"{text[:80]!r} has a comma that may be decimal or may separate. {_LIKE}")
    return re.sub(comma, ".", words)


def read_coordinate_deg(text: str, letters: str) -> float:
    """A latitude with `letters` of `ns`, or a longitude with `ew`."""
    words = plain(text)
    bare = words.strip("nsew ")
    given = re.findall("^[nsew]|[nsew]$", words)
    if given and (len(given) > 1 or given[0] not in letters or bare[:1] == "-"):
        kind = "latitude" if letters == "ns" else "longitude"
        raise Unreadable(f"{text[:40]!r} is not a {kind}. Give it a sign, or else {' or '.join(letters.upper())}.")
    angle_deg = read_sexagesimal_deg(bare) if re.search(r"\d \d", bare) else read_quantity(bare, "deg")
    return -angle_deg if given == [letters[1]] else angle_deg
