"""A serial line with a device at its far end: as slow as the real one, in memory or on a pty, and able to fail."""

import asyncio
import contextlib
import os
import random
import termios
import tty
from collections.abc import Callable
from pathlib import Path
from typing import Literal

Trouble = Literal["silence", "garbage", "half", "late"]
_LATE_S = 1.2


class Wire:
    def __init__(self, baud: int, bits_per_byte: int, chance: random.Random) -> None:
        self._loop = asyncio.get_running_loop()
        self._baud = baud
        self._byte_s = bits_per_byte / baud
        self._chance = chance
        self._in_free_s = self._out_free_s = 0.0
        self._reader: asyncio.StreamReader | None = None
        self._link: Path | None = None
        self._pty: tuple[int, int] | None = None
        self.on_bytes: Callable[[bytes], None] = lambda _: None
        self.plugged = True
        self.powered = True
        self.trouble: Trouble | None = None

    async def open(self) -> tuple[asyncio.StreamReader, "_Writer"]:
        """The host's end, in memory."""
        if not self.plugged:
            raise OSError("unplugged")
        self._reader = asyncio.StreamReader()
        return self._reader, _Writer(self, self._reader)

    def serve_pty(self, link: Path) -> None:
        self._link = link
        master, slave = self._pty = os.openpty()
        tty.setraw(slave)
        settings = termios.tcgetattr(slave)
        settings[4] = settings[5] = getattr(termios, f"B{self._baud}", settings[4])
        termios.tcsetattr(slave, termios.TCSANOW, settings)
        os.set_blocking(master, False)
        if link.is_symlink():
            link.unlink()
        link.symlink_to(os.ttyname(slave))
        self._loop.add_reader(master, self._read_pty, master)

    def unplug(self) -> None:
        self.plugged = False
        if self._reader is not None:
            self._reader.feed_eof()
        self._reader = None
        if self._pty is not None and self._link is not None:
            self._loop.remove_reader(self._pty[0])
            self._link.unlink(missing_ok=True)
            for descriptor in self._pty:
                os.close(descriptor)
            self._pty = None

    def plug(self) -> None:
        if not self.plugged and self._link is not None:
            self.serve_pty(self._link)
        self.plugged = True

    def from_host(self, data: bytes) -> None:
        self._in_free_s = max(self._in_free_s + 1e-6, self._loop.time()) + len(data) * self._byte_s
        self._loop.call_at(self._in_free_s, self._arrive, data)

    def to_host(self, data: bytes) -> None:
        if self.trouble == "silence" or not self.powered:
            return
        if self.trouble == "garbage" or self._wrong_speed():
            data = self._chance.randbytes(len(data))
        elif self.trouble == "half":
            data = data[: len(data) // 2]
        start_s = self._loop.time() + _LATE_S * (self.trouble == "late")
        self._out_free_s = max(self._out_free_s + 1e-6, start_s) + len(data) * self._byte_s
        self._loop.call_at(self._out_free_s, self._deliver, data)

    def _wrong_speed(self) -> bool:
        wanted = getattr(termios, f"B{self._baud}", None)
        return self._pty is not None and wanted not in (None, termios.tcgetattr(self._pty[1])[5])

    def _read_pty(self, master: int) -> None:
        with contextlib.suppress(BlockingIOError):
            self.from_host(os.read(master, 4096))

    def _arrive(self, data: bytes) -> None:
        if self.plugged and self.powered and self.trouble != "silence":
            self.on_bytes(self._chance.randbytes(len(data)) if self._wrong_speed() else data)

    def _deliver(self, data: bytes) -> None:
        if self._reader is not None:
            self._reader.feed_data(data)
        elif self._pty is not None:
            # With nobody reading, a real port loses bytes too.
            with contextlib.suppress(BlockingIOError):
                os.write(self._pty[0], data)


class _Writer:
    def __init__(self, wire: Wire, reader: asyncio.StreamReader) -> None:
        self._wire = wire
        self._reader = reader

    def write(self, data: bytes, /) -> None:
        if self._wire._reader is not self._reader:
            raise OSError("unplugged")
        self._wire.from_host(data)

    def close(self) -> None:
        if self._wire._reader is self._reader:
            self._wire._reader = None
