"""`satellite.candidates`."""

import re
import zlib
from typing import Annotated

from pydantic import BeforeValidator

from gsd.errors import InputError

# Far above any catalogue's, and still of nine digits.
_OWN_NUMBERS = range(990_000_000, 1_000_000_000)
_MOST = 500


def own_number(name: str) -> int:
    """What a satellite is filed under until it has a catalogue number."""
    return _OWN_NUMBERS[zlib.crc32(name.casefold().encode()) % len(_OWN_NUMBERS)]


def is_own_number(number: int) -> bool:
    return number in _OWN_NUMBERS


def read_candidates(given: object) -> tuple[int | str, ...]:
    """Catalogue numbers, runs of them such as `44827-44832`, and launches such as `2019-084`."""
    found: list[int | str] = []
    for item in given if isinstance(given, list | tuple) else [given]:
        for word in filter(None, re.split(r"[\s,;]+", re.sub("[\u2010-\u2015]", "-", str(item)))):
            run = re.fullmatch(r"([0-9]{5,9})-([0-9]{5,9})", word)
            if re.fullmatch(r"(19[5-9]|20[0-5])[0-9]-[0-9]{3}", word):
                found.append(word)
            elif run and 0 <= int(run[2]) - int(run[1]) < _MOST:
                found += range(int(run[1]), int(run[2]) + 1)
            elif re.fullmatch("[0-9]{1,9}", word):
                found.append(int(word))
            else:
                raise InputError(
                    f'{word[:40]!r} is not a catalogue number such as 44832, nor a launch such as "2019-084"'
                )
    return tuple(dict.fromkeys(found))


def _validated(given: object) -> tuple[int | str, ...]:
    try:
        return read_candidates(given)
    except InputError as error:
        raise ValueError(str(error)) from None


Candidates = Annotated[tuple[int | str, ...], BeforeValidator(_validated)]
