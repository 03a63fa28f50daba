"""Change a config file, keeping its comments and its order."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit

from gsd.config.load import load_config
from gsd.files import sync_folder
from gsd.text import read_text

_LIMIT_BYTES = 4 << 20


@contextlib.contextmanager
def editing_config(path: Path) -> Iterator[Any]:
    """The file is replaced whole, with its owner and permissions, and only by a valid config."""
    document = tomlkit.parse(read_text(path, _LIMIT_BYTES))
    yield document
    real = path.resolve()
    status = real.stat()
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=real.parent, prefix=f".{real.name}-") as draft:
        draft.write(tomlkit.dumps(document))
        draft.flush()
        load_config(Path(draft.name))
        os.fchmod(draft.fileno(), status.st_mode)
        with contextlib.suppress(PermissionError):
            os.fchown(draft.fileno(), status.st_uid, status.st_gid)
        os.fsync(draft.fileno())
        os.link(draft.name, ready := Path(f"{draft.name}.ready"))
        ready.replace(real)
    sync_folder(real.parent)
