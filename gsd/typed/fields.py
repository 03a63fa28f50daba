"""Which reader a key of the config or a field of a command gets, going by its type and its name."""

import contextlib
import typing
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from gsd.typed import Unreadable
from gsd.typed.moments import read_moment
from gsd.typed.places import read_coordinate_deg
from gsd.typed.quantities import read_quantity, unit_of

_LETTERS = {"latitude_deg": "ns", "longitude_deg": "ew"}


def read_choice(text: str, choices: Iterable[str]) -> str:
    """In any case. What is none of them comes back as it is."""
    return next((each for each in choices if each.casefold() == text.strip().casefold()), text)


def read_field(value: object, name: str, annotation: object) -> object:
    """What is not text, and text that no reader is for, is left to the field's own checks."""
    if isinstance(value, list):
        return [each if _is_deep(each) else read_field(each, name, annotation) for each in value]
    if not isinstance(value, str):
        return value
    kinds = set(_leaves(annotation)) - {type(None), ...}
    if choices := [each for each in kinds if isinstance(each, str)]:
        return read_choice(value, choices)
    if kinds <= {float, int} and (unit := unit_of(name)):
        return read_coordinate_deg(value, _LETTERS[name]) if name in _LETTERS else read_quantity(value, unit)
    with contextlib.suppress(Unreadable):
        if kinds == {float}:
            return read_quantity(value)
        if [getattr(each, "__name__", "") for each in kinds] == ["AwareDatetime"] and not value.isdecimal():
            # A program that leaves out the zone is still told so.
            moment = read_moment(value)
            return datetime.fromtimestamp(moment.time_s, UTC) if moment.has_zone else value
    return value


def _is_deep(value: object) -> bool:
    """No key has lists three deep, and a message could nest them until the stack ends."""
    return isinstance(value, list) and any(isinstance(each, list) for each in value)


def _leaves(annotation: object) -> Iterator[object]:
    inner = typing.get_args(annotation)
    for each in inner[:1] if typing.get_origin(annotation) is typing.Annotated else inner:
        yield from _leaves(each)
    if not inner:
        yield annotation
