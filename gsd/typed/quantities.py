"""Numbers with their units: frequencies, angles, lengths and spans of time."""

import math
import re
from decimal import Decimal

from gsd.typed import Unreadable

# Each kind's units, by their size. The short ones are also the endings of keys and flags.
_KINDS: tuple[dict[str, float], ...] = (
    {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    {"deg": 1, "°": 1, "degree": 1, "degrees": 1},
    {"m": 1, "metres": 1, "meters": 1, "km": 1e3, "ft": 0.3048, "feet": 0.3048},
    {"ms": 1e-3, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hour": 3600, "hours": 3600}
    | {"d": 86400, "day": 86400, "days": 86400},
    {"wh": 1, "kwh": 1e3},
    *({unit: 1.0} for unit in ("db", "dbi", "dbw", "w", "v", "k")),
)
_MARKS = str.maketrans("−–—º˚′’‘´″”“", "---°°''''\"\"\"")
_NUMBER = re.compile(r"([-+]?)\s*([\d.,]*\d[\d.,]*(?:e[-+]?\d{1,3})?|\d{1,3}(?:[ ']\d{3})+)\s*([a-z°]*)", re.ASCII)
_SEXAGESIMAL = re.compile(r"([-+]?)(\d+)\s*[°: ]\s*(?:(\d+)\s*[': ]\s*([\d.]+)\s*\"?|([\d.]+)\s*'?)", re.ASCII)
# No satellite uses what lies outside, and the two gaps are the 1.2 cm band in GHz and the 10 m band in kHz.
_SATELLITE_BANDS_MHZ = ((14, 23.999), (24.251, 29_299), (29_511, 100_000))


def plain(text: str) -> str:
    """In lower case, with single spaces, and a word processor's dashes and quotes put back."""
    return " ".join(text[:200].translate(_MARKS).replace("''", '"').lower().split())


def unit_of(name: str) -> str:
    """Of a key or a flag such as `downlink_mhz` or `days`. Empty if its name has none."""
    ending = name.lower().rpartition("_")[2]
    return ending if any(ending in kind for kind in _KINDS) else ""


def read_quantity(text: str, unit: str = "") -> float:
    """In `unit`, which is also what a bare number is in. A decimal comma will do, unless it may mark thousands."""
    words = plain(text)
    if unit == "deg" and re.search("[°:].*[0-9]", words):
        return read_sexagesimal_deg(words)
    sizes = next((kind for kind in _KINDS if unit in kind), {"": 1})
    if not (found := _NUMBER.fullmatch(words)):
        raise Unreadable(f"{text[:40]!r} is not a number. Write it like 7.5.")
    sign, digits, given = found[1], re.sub("[ ']", "", found[2]), found[3] or unit
    if given not in sizes:
        fix = f"Give it in {', '.join(list(sizes)[:6])}." if unit else "Give the number alone."
        raise Unreadable(f"{text[:40]!r} has a unit that does not fit here. {fix}")
    if re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+", digits):
        digits = re.sub("[.,]", "", digits)
    elif re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+\.\d+", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits) and given not in ("mhz", "ghz") and unit != "deg":
        readings = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise Unreadable(f"{text[:40]!r} may be {readings}. Write the one that you mean.")
    try:
        # In decimal, so that 145825 kHz is exactly 145.825 MHz.
        number = Decimal(sign + digits.replace(",", ".")) * Decimal(str(sizes[given])) / Decimal(str(sizes[unit]))
    except ArithmeticError:
        number = Decimal("nan")
    if not math.isfinite(number):
        raise Unreadable(f"{text[:40]!r} is not a number. Write it like 7.5.")
    return float(number)


def read_sexagesimal_deg(text: str) -> float:
    """Degrees and minutes, and perhaps seconds: `48°06'30"`, `48:06.5` or `48 6 30`."""
    if found := _SEXAGESIMAL.fullmatch(plain(text).replace(",", ".")):
        minutes, seconds = read_quantity(found[3] or found[5]), read_quantity(found[4] or "0")
        if minutes < 60 and seconds < 60:
            return (int(found[2]) + minutes / 60 + seconds / 3600) * (-1 if found[1] == "-" else 1)
    raise Unreadable(f"{text[:40]!r} is not an angle. Write it like 48.1 or 48°06', with minutes and seconds below 60.")


def satellites_use(mhz: float) -> bool:
    return any(low <= mhz <= high for low, high in _SATELLITE_BANDS_MHZ)


def satellite_mhz(mhz: float) -> float:
    """The same, unless no satellite could use it: then it is in another unit."""
    if satellites_use(mhz):
        return mhz
    for unit, meant in (("GHz", mhz * 1e3), ("kHz", mhz / 1e3), ("Hz", mhz / 1e6)):
        # Some tens of millions are hertz, though they would do as kilohertz too.
        if satellites_use(meant) and not (unit == "kHz" and 28e6 <= mhz <= 30e6):
            raise Unreadable(f"{mhz:.12g} MHz is no satellite's frequency. If that is in {unit}, write {meant:.12g}.")
    raise Unreadable(f"{mhz:.12g} MHz is no satellite's frequency. Write it in MHz, such as 435.103.")
