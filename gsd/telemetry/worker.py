"""The process in which a decoder runs. It imports nothing of gsd.

It answers its start, and then each line of hex, with one line of JSON.
"""

import contextlib
import difflib
import enum
import importlib
import importlib.util
import json
import math
import os
import re
import resource
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

_MEMORY_BYTES = 1 << 30
# The parent gives up long before. This is for a parent that was killed.
_ORPHAN_S = 60
_MOST_FIELDS, _LONGEST_TEXT, _DEEPEST = 2000, 512, 16
_FIELD = re.compile(r":field (\w+): *(\S+)")


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _load(name: str) -> tuple[Any, Callable[[Any], dict[str, Any]]]:
    """The Kaitai class, and what takes the fields from an instance of it."""
    if name.endswith(".py"):
        if not (path := Path(name)).is_file():
            raise LookupError("there is no such file")
        sys.path.insert(0, str(path.parent))  # For the types that it imports.
        spec = importlib.util.spec_from_file_location(path.stem, path)
        assert spec is not None and spec.loader is not None
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return _root_class(module), _own_fields
    known: dict[str, Any] = {}
    if importlib.util.find_spec("satnogsdecoders"):
        satnogs = importlib.import_module("satnogsdecoders.decoder")
        known = {_plain(key): each for key, each in vars(satnogs).items() if hasattr(each, "from_bytes")}
        if _plain(name) in known:
            return known[_plain(name)], satnogs.get_fields
    if importlib.util.find_spec(name.partition(".")[0]):
        return _root_class(importlib.import_module(name)), _own_fields
    if not known:
        raise LookupError("satnogs-decoders is not installed. Install gsd with its `decoders` extra")
    near = " or ".join(difflib.get_close_matches(_plain(name), known))
    raise LookupError(f"satnogs-decoders has none of that name. Try {near or 'the .py file of your own'}")


def _root_class(module: Any) -> Any:
    classes = [each for each in vars(module).values() if isinstance(each, type) and hasattr(each, "from_bytes")]
    if not (own := [each for each in classes if each.__module__ == module.__name__ and not issubclass(each, int)]):
        raise LookupError("it has no Kaitai class. Make it with `kaitai-struct-compiler -t python`")
    return next((each for each in own if _plain(each.__name__) == _plain(module.__name__)), own[0])


def _own_fields(struct: Any) -> dict[str, Any]:
    """Those that its `:field` lines name, as SatNOGS has it, or else everything."""
    if not (declared := _FIELD.findall(struct.__doc__ or "")):
        return dict(_members(struct))
    fields = {}
    for name, path in declared:
        with contextlib.suppress(AttributeError, IndexError, TypeError):  # It is in another kind of frame.
            value = struct
            for step in re.findall(r"\w+", path):
                value = value[int(step)] if step.isdecimal() else getattr(value, step)
            fields[name] = value
    return fields


def _members(struct: Any) -> Iterator[tuple[str, Any]]:
    computed = [name for name, each in vars(type(struct)).items() if isinstance(each, property)]
    return ((name, getattr(struct, name)) for name in [*vars(struct), *computed] if not name.startswith("_"))


def _flat(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    if isinstance(value, enum.Enum):
        yield name, value.name
    elif isinstance(value, float):
        yield name, value if math.isfinite(value) else None
    elif isinstance(value, int):
        yield name, value if value.bit_length() <= 64 else hex(value)[:_LONGEST_TEXT]
    elif isinstance(value, str | bytes | bytearray):
        text = value.encode(errors="replace").decode() if isinstance(value, str) else value.hex()
        yield name, text[:_LONGEST_TEXT]
    elif depth < _DEEPEST and (isinstance(value, list) or hasattr(value, "_io")):
        for key, each in enumerate(value) if isinstance(value, list) else _members(value):
            yield from _flat(f"{name}_{key}", each, depth + 1)


def _told(error: Exception) -> str:
    return (str(error) if type(error) is LookupError else f"{type(error).__name__}: {error}")[:300].rstrip(".")


def main(name: str) -> None:
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # What a decoder prints is no answer.
        os.nice(10)
        with contextlib.suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))

        def answer(**message: object) -> None:
            signal.alarm(0)
            print(json.dumps(message), file=answers, flush=True)

        signal.alarm(_ORPHAN_S)
        try:
            root, fields_of = _load(name)
        except Exception as error:
            return answer(error=_told(error))
        answer(declared=[key for key, _ in _FIELD.findall(root.__doc__ or "")])
        for line in sys.stdin:
            signal.alarm(_ORPHAN_S)
            try:
                found = fields_of(root.from_bytes(bytes.fromhex(line)))
                answer(fields=dict([pair for item in found.items() for pair in _flat(*item)][:_MOST_FIELDS]))
            except Exception as error:
                answer(error=_told(error))


if __name__ == "__main__":
    main(sys.argv[1])
