"""Maidenhead locators."""

import re

_LOCATOR = re.compile(r"[A-R]{2}\d\d(?:[A-X]{2}(?:\d\d(?:[A-X]{2})?)?)?", re.ASCII)
_DIVISIONS = (18, 10, 24, 10, 24)


def locator_centre_deg(locator: str) -> tuple[float, float] | None:
    """Latitude and longitude of the middle of a square such as `EM97sf`, or None if it is not a locator."""
    text = locator.strip().upper()
    if not _LOCATOR.fullmatch(text):
        return None
    east = north = 0.0
    size = 1.0
    for divisions, x, y in zip(_DIVISIONS, text[::2], text[1::2], strict=False):
        size /= divisions
        first = ord("0" if divisions == 10 else "A")
        east += (ord(x) - first) * size
        north += (ord(y) - first) * size
    return (north + size / 2) * 180 - 90, (east + size / 2) * 360 - 180
