"""Every flag that takes a number or a choice reads it as the config does."""

import copy
from typing import Any

from gsd.errors import InputError
from gsd.typed.fields import read_choice
from gsd.typed.quantities import read_quantity, unit_of

_UNITS = {"azimuth": "deg", "elevation": "deg"}


def use_readers(command: Any) -> None:
    """For a command that Typer has built, and all below it."""
    for each in getattr(command, "commands", {}).values():
        use_readers(each)
    for flag in command.params:
        if hasattr(flag.type, "choices") or flag.type.name.startswith("float"):
            _use_reader(flag)


def _use_reader(flag: Any) -> None:
    kind = flag.type
    unit = unit_of(flag.name) or unit_of(flag.metavar or "") or _UNITS.get(flag.name, "")

    def convert(value: Any, *where: Any, **named: Any) -> Any:
        if type(value) is str:
            try:
                value = read_choice(value, kind.choices) if hasattr(kind, "choices") else read_quantity(value, unit)
            except InputError as error:
                raise InputError(f"{flag.opts[0]}: {error}") from None
        return kind.convert(value, *where, **named)

    flag.type = copy.copy(kind)
    flag.type.convert = convert
