"""Change a config file, and leave every other line of it as the user wrote it."""

import contextlib
import fcntl
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from gsd.config.load import load_config
from gsd.config.model import Config
from gsd.errors import InputError
from gsd.files import write_durably
from gsd.text import decode_text

_HEADER = re.compile(r"""\s*\[\[?\s*["']?([\w-]+)["']?\s*(\.[^\]]*)?\]\]?\s*(#.*)?""")


def entry_text(settings: Mapping[str, object], off: Collection[str] = ()) -> str:
    """The keys in `off` are written as comments."""
    table: Any = tomlkit.inline_table()
    table.update(settings)
    lines = (f"{'# ' * (key in off)}{key} = {table.item(key).as_string()}\n" for key in settings)
    return "\n[[satellite]]\n" + "".join(lines)


class Draft:
    """A config's text while it is being changed."""

    def __init__(self, path: Path) -> None:
        self.config = load_config(path)
        """As it was."""
        raw = path.read_bytes()
        self.text, self.line_end = decode_text(raw), "\r\n" if b"\r\n" in raw else "\n"

    @contextlib.contextmanager
    def document(self) -> Iterator[Any]:
        """For any change, by tomlkit."""
        yield (document := tomlkit.parse(self.text))
        self.text = tomlkit.dumps(document)

    def add(self, settings: Mapping[str, object], off: Collection[str] = ()) -> None:
        if "satellite" in tomllib.loads(self.text) and not self._blocks():
            (entry := tomlkit.inline_table()).update({key: each for key, each in settings.items() if key not in off})
            with self.document() as document:
                document["satellite"].append(entry)
        else:
            self.text += "\n" * (not self.text.endswith("\n")) + entry_text(settings, off)

    def remove(self, index: int) -> None:
        expected = tomllib.loads(self.text)
        del expected["satellite"][index]
        # tomlkit takes the comments above the next table to be the entry's own, so it is the second choice.
        with contextlib.suppress(IndexError, tomllib.TOMLDecodeError):
            lines, (first, last) = self.text.split("\n"), self._blocks()[index]
            del lines[first - (first > 0 and not lines[first - 1].strip()) : last + 1]
            if {"satellite": []} | tomllib.loads("\n".join(lines)) == expected:
                self.text = "\n".join(lines)
                return
        with self.document() as document:
            del document["satellite"][index]

    def choose_objective(self, objective: str) -> None:
        with self.document() as document:
            document.setdefault("schedule", tomlkit.table())["objective"] = objective

    def _blocks(self) -> list[tuple[int, int]]:
        """Of each entry with a header, the first line and the last that is not a comment."""
        blocks: list[tuple[int, int]] = []
        inside = False
        for number, line in enumerate(self.text.split("\n")):
            if header := _HEADER.fullmatch(line):
                inside = header[1] == "satellite"
                if inside and not header[2]:
                    blocks.append((number, number))
            if inside and blocks and line.strip() and not line.lstrip().startswith("#"):
                blocks[-1] = blocks[-1][0], number
        return blocks


@contextlib.contextmanager
def editing(path: Path) -> Iterator[Draft]:
    """The file is replaced at the end, whole, and only by a valid config. Two commands at once take turns."""
    real = path.resolve()
    load_config(path)
    folder = os.open(real.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        draft = Draft(path)
        before = draft.text
        yield draft
        if draft.text == before:
            return
        try:
            Config.model_validate(tomllib.loads(draft.text), context={"folder": path.absolute().parent})
        except (ValidationError, tomllib.TOMLDecodeError) as error:
            reason = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
            raise InputError(f"{path} is left as it was, since the change would spoil it: {reason}.") from None
        write_config(path, draft.text.replace("\n", draft.line_end))
    finally:
        os.close(folder)


def write_config(path: Path, text: str) -> None:
    real = path.resolve()
    if real.exists() and not os.access(real, os.W_OK):
        raise InputError(f"{path}: this user may not change it. Run this as its owner.")
    try:
        write_durably(real, text.encode(), keep_access=True)
    except OSError as error:
        raise InputError(
            f"{path} is left as it was: {error.strerror}. Check the disk and the folder's owner."
        ) from None
