"""Read a config file. Every mistake in it is reported at once, with its line and what to write instead."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from gsd.config.model import Config
from gsd.errors import InputError
from gsd.text import read_text

_LIMIT_BYTES = 1 << 20
_Place = tuple[int | str, ...]
_PLAINER = {
    "tuple_type": "write a list in square brackets",
    "model_type": "this must be a table",
    "float_parsing": "write a number, with a decimal point and no unit",
    "string_type": "write it in quotes",
    "string_pattern_mismatch": "this is not of the right form",
}


def load_config(path: Path) -> Config:
    config, problems = examine_config(path)
    if problems or config is None:
        raise InputError("\n".join(problems))
    return config


def examine_config(path: Path) -> tuple[Config | None, list[str]]:
    """Its mistakes, and what it says without them, if that still is a config."""
    text = read_text(path, _LIMIT_BYTES)
    data = _parse(path, text)
    problems: list[str] = []
    for attempt in range(3):
        try:
            return Config.model_validate(data, context={"folder": path.absolute().parent}), problems
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        if not attempt:
            problems = list(dict.fromkeys(_explain(path, text, data, errors)))
        for error in errors:
            _remove(data, error["loc"])
    return None, problems


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply. Is it the right file?") from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        lines = text.split("\n")
        number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
        line = lines[number - 1]
    hints = {
        r"^\s*```": "Take out the lines of ``` that came with the copied text.",
        r"[“”„‘’]": 'Use straight quotes (").',
        r"=\s*-?\d+,\d": "Use a decimal point, not a comma.",
        r"=\s*\[?\s*-?0\d+\s*($|[#,\].])": "Leave out the zeros in front of the number.",
        r"=[\s\[]*-?[\d.]+\s*[A-Za-z°]": 'Leave out the unit, or put quotes around the whole, as in "145.825 MHz".',
        r"=\s*[−–]": "Use a plain minus sign (-).",
        r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false.",
        r'=\s*".*\\': "Put a path with backslashes in single quotes.",
        r"=\s*[^\s\d\"'\[{+-]": "Text needs quotes around it.",
        r"^\s*\[satellite\]": "Begin each satellite with [[satellite]].",
    }
    hint = next(
        (hint for pattern, hint in hints.items() if re.search(pattern, line)),
        "Each line is `key = value` or `[table]`.",
    )
    if "overwrite" in cause or "twice" in cause:
        hint = "It is given twice: remove one."
    # The line itself is not quoted, since a secret may have been put there by mistake.
    raise InputError(f"{path}, line {number}: {cause[:1].lower()}{cause[1:]}. {hint}")


def _explain(path: Path, text: str, data: Mapping[str, Any], errors: list[Any]) -> Iterator[str]:
    typos = {(*error["loc"][:-1], _meant(error["loc"])) for error in errors if error["type"] == "extra_forbidden"}
    for error in errors:
        # A union's branches are named in the place, and only the branch that fits the value has anything to say.
        place = tuple(part for part in error["loc"] if isinstance(part, int) or not re.search(r"\[.*\]", part))
        kind = error["type"]
        is_list_for_path = kind == "path_type" and place != error["loc"]
        if (kind == "missing" and place in typos) or is_list_for_path:
            continue
        if kind == "extra_forbidden":
            message = f"there is no such {'table' if isinstance(error['input'], dict) else 'key'}. {_suggestion(place)}"
        elif kind == "tuple_type" and isinstance(place[-1], int):
            message = "this is a list of pairs, so even one pair needs two sets of square brackets: [[…, …]]"
        elif kind == "missing":
            message = "this is missing; add it"
        elif place == ("satellite",) and isinstance(data.get("satellite"), dict):
            message = "begin each satellite with [[satellite]], in double brackets"
        else:
            message = _PLAINER.get(kind) or error["msg"].removeprefix("Value error, ").replace(
                "Input should", "it must"
            )
        name = ".".join(part for part in place if isinstance(part, str))
        line = _line_of(text, place)
        sentence = message if message.endswith((".", "?")) else f"{message}."
        yield ": ".join(filter(None, [f"{path}, line {line}" if line else str(path), name, sentence]))


def model_in(annotation: Any) -> type[BaseModel] | None:
    """The table that a key holds, however it is wrapped."""
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, typing.get_args(annotation))), None)


def _keys_beside(place: _Place) -> list[str]:
    model: type[BaseModel] | None = Config
    for part in place[:-1]:
        if model and isinstance(part, str) and part in model.model_fields:
            model = model_in(model.model_fields[part].annotation)
    return list(model.model_fields) if model else []


def _meant(place: _Place) -> str | None:
    key, known = str(place[-1]).lower(), _keys_beside(place)
    return next(iter(get_close_matches(key, known, 1, 0.7) or [each for each in known if each.startswith(key)]), None)


def _suggestion(place: _Place) -> str:
    homes = [table for table in Config.model_fields if place[-1] in _keys_beside((table, ""))]
    if homes:
        return f"It belongs under {' or '.join(f'[{home}]' for home in homes)}."
    meant = _meant(place)
    return f"Did you mean {meant}?" if meant else f"There are: {', '.join(_keys_beside(place))}."


def _line_of(text: str, place: _Place) -> int | None:
    """The line that names the longest beginning of the place."""
    best: tuple[int, int | None] = (0, None)
    table: _Place = ()
    counts: dict[_Place, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)\s*([\w. -]+?)\s*\]", line):
            table = ()
            for part in (parts := header[2].split(".")):
                table += (part.strip(),)
                if header[1] == "[[" and part is parts[-1]:
                    counts = {key: count for key, count in counts.items() if key[: len(table)] != table or key == table}
                    counts[table] = counts.get(table, -1) + 1
                table += (counts[table],) if table in counts else ()
            here = table
        elif key := re.match(r"""\s*["']?([^\s="'#]+)["']?\s*=""", line):
            here = (*table, *key[1].split("."))
        else:
            continue
        if place[: len(here)] == here and len(here) > best[0]:
            best = (len(here), number)
    return best[1]


def _remove(data: Any, place: _Place) -> None:
    """Take out the innermost key on the way to a mistake."""
    holder = None
    for part in place:
        if isinstance(data, dict) and part in data:
            holder = data, part
        elif not (isinstance(data, list) and isinstance(part, int) and part < len(data)):
            break
        data = data[part]
    if holder:
        del holder[0][holder[1]]
