"""The elements of each satellite in some files, found by name or number."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from gsd.errors import InputError
from gsd.orbit.elements import Elements, Rejected, catalogue_number
from gsd.orbit.omm import read_omm
from gsd.orbit.tle import read_tle
from gsd.satellite_names import SHARED_NUMBERS, well_known_number
from gsd.satellite_names import plain as _plain
from gsd.text import read_text

FILE_LIMIT_BYTES = 64 << 20
_LISTED = 12

Identity = int | tuple[int, str]


class Catalog:
    """Iterates over one `Elements` for each satellite: its newest set, which holds the others and all its names."""

    def __init__(self, sets: Iterable[Elements | Rejected] = ()) -> None:
        self._satellites: dict[Identity, Elements] = {}
        self.rejected: list[Rejected] = []
        several: dict[Identity, list[Elements]] = {}
        for entry in sets:
            if isinstance(entry, Rejected):
                self.rejected.append(entry)
            elif (held := self._satellites.setdefault(key := identity(entry), entry)) is not entry:
                several.setdefault(key, [held]).append(entry)
        self._satellites.update((key, _joined(group)) for key, group in several.items())

    def __iter__(self) -> Iterator[Elements]:
        return iter(self._satellites.values())

    def __len__(self) -> int:
        return len(self._satellites)

    @property
    def problems(self) -> list[str]:
        """A message, with file and line, for each set that could not be read, and one for a file that lost digits."""
        rough = {each.source: f"{each.source}: {each.caveat}" for each in self if each.caveat}
        return [*(rejected.message for rejected in self.rejected), *rough.values()]

    def get(self, norad_id: int) -> Elements | None:
        return next(iter(self._numbered(norad_id)), None)

    def same_as(self, elements: Elements) -> Elements | None:
        return self._satellites.get(identity(elements))

    def of_launch(self, launch: str) -> list[Elements]:
        """The catalogued objects of a launch such as `2019-084`."""
        return [each for each in self if each.designator.startswith(launch) and not each.is_provisional]

    def find(self, name_or_number: str | int) -> Elements:
        """By catalogue number, by name in any letter case, or by a part of the name such as `AO-7` in brackets."""
        asked = " ".join(str(name_or_number).split())
        if (both := re.fullmatch(r"(.+) \(([0-9]{5})\)", asked)) and int(both[2]) in SHARED_NUMBERS:
            named = [each for each in self._numbered(int(both[2])) if _plain(both[1]) in _all_names(each)]
            return named[0] if len(named) == 1 else self.find(both[2])
        number = catalogue_number(asked)
        matches = self._numbered(number) if number is not None else []
        folded, plain = asked.casefold(), _plain(asked)
        matches = matches or [each for each in self if each.name.casefold() == folded]
        matches = matches or [each for each in self if each.aliases and folded in map(str.casefold, each.aliases)]
        if not matches and (usual := well_known_number(asked)):
            matches = self._numbered(usual)
        if not matches:
            for rejected in self.rejected:
                if (number is not None and rejected.norad_id == number) or rejected.name.casefold() == folded:
                    raise InputError(rejected.message)
            matches = self._called(plain)
        if len(matches) == 1:
            return matches[0]
        if matches:
            by = "catalogue number" if len({each.norad_id for each in matches}) > 1 else "name"
            raise InputError(f"{asked!r} could be {_listing(matches)}. Give the {by}.")
        for rejected in self.rejected:
            if plain in _short_names(rejected.name):
                raise InputError(rejected.message)
        raise InputError(f"There is no satellite {asked!r} in {self._sources()}. {self._advice(asked, number)}")

    def _numbered(self, number: int) -> list[Elements]:
        if found := self._satellites.get(number):
            return [found]
        return [each for each in self if each.norad_id == number or (each.aliases and str(number) in each.aliases)]

    def _called(self, plain: str) -> list[Elements]:
        # The cheap test first: a name must hold the letters that were asked for.
        letters = re.compile(".*".join(re.sub(r"[\W\d_]", "", plain)[:4]), re.IGNORECASE)
        likely = [each for each in self if letters.search(each.name) or each.nickname or each.aliases]
        return [each for each in likely if plain in _all_names(each)]

    def _sources(self) -> str:
        return ", ".join(sorted({each.source for each in self} - {""})) or "the elements"

    def _advice(self, asked: str, number: int | None) -> str:
        from difflib import get_close_matches

        if asked and number is None:
            if near := [each for each in self if asked.casefold() in each.name.casefold()]:
                return f"Did you mean {_listing(near)}?"
            names = {short: each for each in self for short in _all_names(each)}
            if close := get_close_matches(_plain(asked), names, 3, 0.7):
                return f"Did you mean {_listing(list(dict.fromkeys(names[short] for short in close)))}?"
        return "Check the name or number, or add a file that has it."


def identity(elements: Elements) -> Identity:
    return (elements.norad_id, _plain(elements.name)) if elements.norad_id in SHARED_NUMBERS else elements.norad_id


def _joined(group: list[Elements]) -> Elements:
    """Of two sets with one epoch, the first counts."""
    by_epoch = {each.epoch_s: each for held in reversed(group) for each in held.sets}
    *older, newest = (by_epoch[epoch_s] for epoch_s in sorted(by_epoch))
    group = sorted(group, key=lambda each: -each.epoch_s)
    names = dict.fromkeys(name for each in group for name in (each.name, *each.aliases, each.nickname))
    name, *aliases = [name for name in names if name not in ("", str(newest.norad_id))] or [newest.name]
    designator = next((each.designator for each in group if each.designator), "")
    return replace(newest, name=name, aliases=tuple(aliases), designator=designator, other_sets=tuple(older))


def _all_names(elements: Elements) -> set[str]:
    return {short for name in (elements.name, elements.nickname, *elements.aliases) for short in _short_names(name)}


def _short_names(name: str) -> set[str]:
    return {_plain(part) for part in (name, *re.split(r"[()\[\]&]", name))} - {""}


def _listing(candidates: list[Elements]) -> str:
    labels = [each.label for each in candidates[:_LISTED]]
    if len(candidates) > _LISTED:
        labels.append(f"one of {len(candidates) - _LISTED} more")
    return " or ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def parse_elements(text: str, source: str) -> list[Elements | Rejected]:
    """Every set in a text of any known form. A text with no set at all is an `InputError`."""
    sets = read_omm(text, source)
    if sets is None:
        sets = read_tle(text, source)
    if not sets and re.search(r"(?i)\b([XYZ]_DOT|V[XYZ])\b", text[:20_000]):
        from gsd.orbit.state_vector import read_state_vectors

        sets = read_state_vectors(text, source)
    if sets:
        return sets
    if not text.strip():
        found = "it is empty"
    elif re.search(r"<(!doctype html|html|body)", text[:2000], re.IGNORECASE):
        found = "it is a web page"
    else:
        beginning = text.strip()[:60].partition("\n")[0]
        found = f"it begins {beginning!r}"
    raise InputError(
        f"{source}: no orbital elements in it ({found}). It should hold two-line sets, OMM or a state vector."
    )


def require_usable(sets: list[Elements | Rejected]) -> Catalog:
    """The catalog of these sets. If every one is broken, an `InputError` says why."""
    catalog = Catalog(sets)
    if catalog.rejected and not catalog:
        more = len(catalog.rejected) - 1
        raise InputError(catalog.problems[0] + (f" The other {more} cannot be used either." if more else ""))
    return catalog


def read_element_file(path: Path) -> list[Elements | Rejected]:
    return parse_elements(read_text(path, FILE_LIMIT_BYTES), str(path))


def load_elements(*paths: str | os.PathLike[str]) -> Catalog:
    """Read element files of any form. A broken set is left out and listed in the catalog's `problems`."""
    return require_usable([entry for path in paths for entry in read_element_file(Path(path))])
