"""What amateurs call satellites, which is seldom what element files call them."""

import re

SHARED_NUMBERS = frozenset([0, *range(99_990, 100_000)])
"""Launch providers give every payload the same few placeholders, so there the name tells them apart."""

WELL_KNOWN = {
    25544: ("ISS", "ZARYA"),
    7530: ("AO-7", "OSCAR 7"),
    22825: ("AO-27", "EYESAT-1"),
    24278: ("FO-29", "JAS-2"),
    27607: ("SO-50", "SAUDISAT 1C"),
    39444: ("AO-73", "FUNCUBE-1"),
    40931: ("IO-86", "LAPAN-A2"),
    43017: ("AO-91", "FOX-1B", "RADFXSAT"),
    43678: ("PO-101", "DIWATA-2"),
    43700: ("QO-100", "Es'hail 2"),
    43803: ("JO-97", "JY1SAT"),
    44909: ("RS-44", "DOSAAF-85"),
    61781: ("AO-123", "ASRTU-1"),
}
"""By catalogue number, the usual name first."""


def plain(name: str) -> str:
    """The same for `AO-07`, `ao 7` and `AO7`."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<!\d)0+(?=\d)", "", name.casefold()))


def well_known_number(name: str) -> int | None:
    asked = plain(name)
    return next((number for number, names in WELL_KNOWN.items() if asked in map(plain, names)), None)
