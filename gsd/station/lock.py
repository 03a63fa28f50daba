"""One daemon for each state directory."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from gsd.errors import GsdError


@contextlib.contextmanager
def exclusive(state_dir: Path) -> Iterator[None]:
    """The kernel holds the lock, so it ends with the process however that ends."""
    state_dir.mkdir(parents=True, exist_ok=True)
    lock = os.open(state_dir / "daemon.lock", os.O_RDWR | os.O_CREAT, 0o644)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(lock, 20).decode(errors="replace").strip() or "unknown"
            raise GsdError(
                f"Another gsd (process {holder}) is running on {state_dir}. Stop it, or give this one its own --state-dir."
            ) from None
        # The number only improves that message; a full disk must not stop the start.
        with contextlib.suppress(OSError):
            os.pwrite(lock, f"{os.getpid():<20}".encode(), 0)
        yield
    finally:
        os.close(lock)
