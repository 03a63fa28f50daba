"""One run of a modem's program: its last words are kept, and nothing of it outlives the daemon."""

import asyncio
import contextlib
import os
import re
import signal
import subprocess
from collections.abc import AsyncIterator, Sequence

from drivers.devices import DeviceError
from gsd.station.core.programs import public_environment
from gsd.text import printable

_KEPT_BYTES = 4096
_TOLD_LINES, _TOLD_CHARACTERS = 5, 500
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
# Dire Wolf lets go of the PTT on SIGINT, and on no other signal.
_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)
_GRACE_S = 0.7
# Its input ends when the daemon does, even by kill -9. An orphan would keep the port and the sound card.
_GUARD = 'read _; kill -s INT -- "-$0"; sleep 1; kill -s KILL -- "-$0"'


class ModemProgram:
    def __init__(self, name: str, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout is not None
        self.name = name
        self._process = process
        self._pipe = process.stdout.fileno()
        self._output = b""
        os.set_blocking(self._pipe, False)
        asyncio.get_running_loop().add_reader(self._pipe, self._read)

    @property
    def ending(self) -> str | None:
        """How it ended, if it has."""
        if (status := self._process.poll()) is None:
            return None
        return f"{self.name} " + (f"was killed by signal {-status}." if status < 0 else f"ended with status {status}.")

    def last_words(self) -> str:
        self._read()
        lines = filter(None, map(str.split, _COLOURS.sub("", self._output.decode(errors="replace")).splitlines()))
        words = " | ".join(" ".join(line) for line in list(lines)[-_TOLD_LINES:])
        return f"Its last output: {printable(words[-_TOLD_CHARACTERS:])}" if words else "It has printed nothing."

    async def end(self) -> None:
        """With all that it has started."""
        try:
            for number in _ENDINGS:
                self._signal(number)
                # In a thread, the limit is in real seconds whichever clock the station runs on.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    await asyncio.to_thread(self._process.wait, _GRACE_S)
                if self._signal(0) and self._process.poll() is not None:
                    await asyncio.sleep(_GRACE_S)  # A script's children may take longer than the script.
                if not self._signal(0):
                    break
        finally:
            self._signal(signal.SIGKILL)
            asyncio.get_running_loop().remove_reader(self._pipe)
            assert self._process.stdout is not None
            self._process.stdout.close()

    def _signal(self, number: int) -> bool:
        try:
            os.killpg(self._process.pid, number)
        except OSError:
            return False
        return True

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            if data := os.read(self._pipe, 65_536):
                self._output = (self._output + data)[-_KEPT_BYTES:]
            else:
                asyncio.get_running_loop().remove_reader(self._pipe)


@contextlib.asynccontextmanager
async def running(command: Sequence[str]) -> AsyncIterator[ModemProgram]:
    async with contextlib.AsyncExitStack() as stack:
        try:
            process = subprocess.Popen(
                command,
                env=public_environment() | {"PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            program, ending = ModemProgram(command[0], process), stack.enter_context(contextlib.ExitStack())
            stack.push_async_callback(program.end)
            guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, str(process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            raise DeviceError(f"{command[0]} could not be started: {getattr(error, 'strerror', error)}.") from None
        ending.enter_context(guard)
        ending.callback(guard.kill)
        yield program
