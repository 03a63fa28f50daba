"""The command line's way to a running daemon: a socket in the state directory, guarded by its file permissions.

A client writes a word and, for a command, its JSON on one line. It reads one line of JSON back.
"""

import asyncio
import contextlib
import os
import socket
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path

from gsd.errors import GsdError

_NAME = "control.sock"
_PATIENCE_S = 25.0
SNAPSHOT = "snapshot"
"""The word that asks for the newest message of every topic, and the services' addresses."""

RELOAD = "reload"
"""The word that has the daemon read its config again, as SIGHUP does."""


class NotRunning(GsdError):
    pass


@contextlib.contextmanager
def _address(state_dir: Path) -> Iterator[str]:
    """A socket's path may have only about 100 bytes, so a deep directory is reached through a descriptor."""
    if len(os.fsencode(state_dir / _NAME)) < 100:
        yield str(state_dir / _NAME)
        return
    folder = os.open(state_dir, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{_NAME}"
    finally:
        os.close(folder)


def listen(state_dir: Path) -> socket.socket:
    """The caller holds the state directory's lock, so a socket found there is a dead daemon's."""
    (state_dir / _NAME).unlink(missing_ok=True)
    with contextlib.ExitStack() as undo, _address(state_dir) as address:
        listener = undo.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(address)
        (state_dir / _NAME).chmod(0o660)
        listener.listen()
        undo.pop_all()
    return listener


async def serve(listener: socket.socket, respond: Callable[[str, bytes], Awaitable[str]], limit_bytes: int) -> None:
    """Until cancelled. The socket stays the caller's."""

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, ValueError, asyncio.CancelledError):
            async with asyncio.timeout(_PATIENCE_S):
                word, _, payload = (await reader.readline()).strip().partition(b" ")
                writer.write((await respond(word.decode(errors="replace"), payload)).encode() + b"\n")
                await writer.drain()

    with contextlib.closing(await asyncio.start_server(attend, sock=listener.dup(), limit=limit_bytes)):
        await asyncio.Future()


def ask(state_dir: Path, word: str, payload: str = "") -> bytes:
    """Blocks. Raises NotRunning if no daemon is there."""
    try:
        with socket.socket(socket.AF_UNIX) as line, _address(state_dir) as address:
            line.settimeout(_PATIENCE_S)
            line.connect(address)
            line.sendall(f"{word} {payload}\n".encode())
            with line.makefile("rb") as answers:
                answer = answers.readline()
    except (FileNotFoundError, NotADirectoryError, ConnectionError):
        answer = b""
    except PermissionError:
        raise GsdError(f"{state_dir} belongs to another user. Run this as that user, or join its group.") from None
    except TimeoutError:
        raise GsdError(f"The daemon on {state_dir} gave no answer in {_PATIENCE_S:g} s.") from None
    if not answer.endswith(b"\n"):
        raise NotRunning(
            f"No daemon is running on {state_dir}. Start one with `gsd run`, or name its state with -c or --state-dir."
        )
    return answer


def reload_daemon(state_dir: Path) -> bool:
    """Have it read its config again. False if none is running, or if this user may not talk to it."""
    try:
        ask(state_dir, RELOAD)
    except GsdError:
        return False
    return True
