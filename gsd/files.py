"""Plain files that are whole or absent after a power cut, and names that are safe to give them."""

import contextlib
import os
import re
import threading
import unicodedata
from pathlib import Path

_NAME_BYTES = 120


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_durably(path: Path, data: bytes, *, scratch: Path | None = None, keep_access: bool = False) -> None:
    """Replaces the file. Its unfinished copy is made in `scratch`, if others watch the file's own folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = (scratch or path.parent) / f".{os.getpid()}-{threading.get_ident()}.partial"
    try:
        with partial.open("wb") as file:
            if keep_access and path.exists():
                old = path.stat()
                os.fchmod(file.fileno(), old.st_mode & 0o7777)
                with contextlib.suppress(PermissionError):
                    os.fchown(file.fileno(), old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)


def safe_name(name: str, fallback: str) -> str:
    """A stranger's name for a file as one plain name: no path, not hidden, not a flag, nothing for a shell."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", name).strip("/\\ "))[-1]
    plain = re.sub(r"[^\w.+,=@ -]", "_", last).lstrip(".-+=@ ").rstrip(". ")
    stem, dot, suffix = plain.rpartition(".")
    if not dot or len(suffix.encode()) > 16:
        stem, dot, suffix = plain, "", ""
    return stem.encode()[:_NAME_BYTES].decode(errors="ignore") + dot + suffix or fallback
