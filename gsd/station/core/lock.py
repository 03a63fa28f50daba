"""One daemon for each state directory and each port. The kernel holds the locks, so they end with the process."""

import contextlib
import errno
import fcntl
import hashlib
import os
import socket
from collections.abc import Collection, Iterator
from pathlib import Path

from gsd.config.model import Config
from gsd.errors import GsdError


@contextlib.contextmanager
def exclusive_state(state_dir: Path) -> Iterator[None]:
    state_dir.mkdir(parents=True, exist_ok=True)
    lock = os.open(state_dir / "daemon.lock", os.O_RDWR | os.O_CREAT, 0o644)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(lock, 20).decode(errors="replace").strip() or "unknown"
            raise GsdError(
                f"Another gsd (process {holder}) is running on {state_dir}. "
                "Stop it, or give this one its own --state-dir."
            ) from None
        # The number only improves that message; a full disk must not stop the start.
        with contextlib.suppress(OSError):
            os.pwrite(lock, f"{os.getpid():<20}".encode(), 0)
        yield
    finally:
        os.close(lock)


@contextlib.contextmanager
def exclusive_ports(config: Config, ours: Collection[str] = ()) -> Iterator[list[str]]:
    """By abstract sockets, which work between users, for network ports, and for devices that are not plugged in."""
    with contextlib.ExitStack() as held:
        names = {setting: port if "://" in port else os.path.realpath(port) for setting, port in config.ports.items()}
        for setting, name in names.items():
            try:
                held.enter_context(socket.socket(socket.AF_UNIX)).bind(
                    b"\0gsd-" + hashlib.sha256(os.fsencode(name)).digest().hex().encode()
                )
            except OSError as error:
                if error.errno == errno.EADDRINUSE and name not in ours:
                    raise GsdError(
                        f"Another gsd is using {config.ports[setting]} ({setting}). Stop it first."
                    ) from None
        yield list(names.values())
