"""Satellites with their transmitters, found by any name or number."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from gsd.catalogue.transmitter import Transmitter
from gsd.errors import InputError
from gsd.satellite_names import WELL_KNOWN, plain

_LISTED = 8


@dataclass(frozen=True)
class Satellite:
    numbers: tuple[int, ...]
    """Its catalogue number, and then a temporary one that it had."""
    given_names: tuple[str, ...]
    transmitters: tuple[Transmitter, ...]
    """The active ones."""
    status: str = "alive"
    decoder: str | None = None
    """Its name in satnogs-decoders."""

    @property
    def norad_id(self) -> int:
        return self.numbers[0]

    @property
    def names(self) -> tuple[str, ...]:
        """The usual one first."""
        names = {plain(name): name for name in reversed((*WELL_KNOWN.get(self.norad_id, ()), *self.given_names))}
        order = dict.fromkeys(map(plain, (*WELL_KNOWN.get(self.norad_id, ()), *self.given_names)))
        return tuple(names[each] for each in order if each) or (str(self.norad_id),)

    def name_like(self, asked: str) -> str:
        """What the user calls it, in the catalogue's spelling."""
        return next((name for name in self.names if plain(name) == plain(asked)), self.names[0])[:48]

    def by_preference(self, has_tnc: bool = False) -> list[Transmitter]:
        return sorted(self.transmitters, key=lambda each: each.preference(has_tnc))

    def __str__(self) -> str:
        return f"{self.names[0]} ({self.norad_id})"


class Catalogue:
    def __init__(self, satellites: Iterable[Satellite], source: str) -> None:
        self.satellites = list(satellites)
        self.source = source

    def called(self, text: str) -> list[Satellite]:
        """Those with just this name or number; of namesakes, the living."""
        asked = plain(text)
        found = [each for each in self.satellites if asked in map(str, each.numbers)]
        found = found or [each for each in self.satellites if asked in map(plain, each.names)]
        return [each for each in found if each.status == "alive" and each.transmitters] or found

    def search(self, text: str) -> list[Satellite]:
        """Those called so, or else all with it in a name. With none, an `InputError` has the near ones."""
        if found := self.called(text) or self._containing(text):
            return found
        raise self._unknown(text)

    def find(self, text: str) -> Satellite:
        found = self.called(text)
        if len(found) > 1:
            raise InputError(f"{text!r} could be {_listing(found)}. Give the catalogue number.")
        if not found:
            raise self._unknown(text)
        return found[0]

    def _containing(self, text: str) -> list[Satellite]:
        asked = plain(text)
        return [each for each in self.satellites if asked and any(asked in plain(name) for name in each.names)]

    def _unknown(self, text: str) -> InputError:
        # A letter O and a zero are the commonest slip.
        names = {plain(name.replace("0", "o")): (name, each) for each in self.satellites for name in each.names}
        close = [names[name] for name in get_close_matches(plain(text.replace("0", "o")), names, 5, 0.7)]
        near = [f"{name} ({each.norad_id})" for name, each in close] + list(map(str, self._containing(text)))
        advice = "`gsd satellites TEXT` searches by a part of a name."
        if near and not text.isdecimal():
            advice = f"Did you mean {_listing(dict.fromkeys(near))}?"
        return InputError(f"There is no satellite {text!r} in {self.source}. {advice}")


def _listing(candidates: Iterable[object]) -> str:
    labels = list(map(str, candidates))
    if len(labels) > _LISTED:
        labels[_LISTED:] = [f"one of {len(labels) - _LISTED} more"]
    return " or ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))
