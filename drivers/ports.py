"""Serial and TCP ports as asyncio streams, with errors that say what to do."""

import asyncio
import contextlib
import errno
import os
import re
import socket
import termios
from collections.abc import Awaitable, Callable
from typing import Protocol
from urllib.parse import urlsplit

import serial

from drivers.devices import DeviceError

# Bytes that a peer has not acknowledged by then end the connection, so a frame cannot surface long after its time.
_TCP_GIVE_UP_MS = 3000


class Writer(Protocol):
    def write(self, data: bytes, /) -> None: ...

    def close(self) -> None: ...


Opener = Callable[[], Awaitable[tuple[asyncio.StreamReader, Writer]]]


class PortError(DeviceError):
    """The port itself cannot be opened, or has gone."""


class PortBusy(PortError):
    """Another program holds the port."""


def with_scheme(port: str) -> str:
    """`HOST:PORT` is a network port. A device's path may hold colons too, but it also holds a slash."""
    if found := re.fullmatch(r"(?:tcp:)?([\w.-]*|\[[0-9a-fA-F:]+\]):([0-9]+)", port):
        return f"tcp://{found[1] or '127.0.0.1'}:{found[2]}"
    return port


def tcp_address(port: str) -> tuple[str, int] | None:
    """Host and port of `tcp://host:port`; None for a device path. Any other URL is a `ValueError`."""
    if "://" not in port:
        return None
    with contextlib.suppress(ValueError):
        url = urlsplit(port)
        if url.scheme == "tcp" and url.hostname and url.port and url.path in ("", "/") and url.hostname.encode("idna"):
            return url.hostname, url.port
    raise ValueError('a network port is written "tcp://host:port", such as "tcp://127.0.0.1:8001"')


def port_opener(port: str, baud: int, *, stop_bits: int = 1, rtscts: bool = False) -> Opener:
    """The line settings apply to serial ports only."""
    if address := tcp_address(port):
        return lambda: _open_tcp(port, *address)
    return lambda: _open_serial(port, baud, stop_bits, rtscts)


async def _open_tcp(port: str, host: str, number: int) -> tuple[asyncio.StreamReader, Writer]:
    try:
        reader, writer = await asyncio.open_connection(host, number)
    except socket.gaierror:
        raise PortError(f"the host of {port} is not known. Check its name.") from None
    except OSError:
        raise PortError(f"nothing accepts a connection at {port}. Is its server running?") from None
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _TCP_GIVE_UP_MS)
    return reader, writer


async def _open_serial(port: str, baud: int, stop_bits: int, rtscts: bool) -> tuple[asyncio.StreamReader, Writer]:
    try:
        device = await asyncio.to_thread(serial.Serial, port, baud, stopbits=stop_bits, rtscts=rtscts, exclusive=True)
    except (OSError, termios.error, ValueError, OverflowError) as error:
        match getattr(error, "errno", None):
            case errno.ENOENT | errno.ENODEV | errno.ENXIO:
                raise PortError(f"{port} does not exist. Is it plugged in? `gsd check` lists the ports.") from None
            case errno.EACCES | errno.EPERM:
                raise PortError(f"this user may not open {port}. Add it to the port's group, often dialout.") from None
            case errno.EAGAIN | errno.EBUSY:
                raise PortBusy(f"another program holds {port}. Stop it first; `fuser {port}` names it.") from None
        raise PortError(f"{port} does not work as a serial port at {baud} baud. Check the path and the rate.") from None
    reader = asyncio.StreamReader()
    return reader, _SerialWriter(device, reader)


class _SerialWriter:
    """Holds nothing back and never waits to drain.

    A buffering transport would hand the TNC a frame long after the interlock passed it, and would hang in `close`
    on a cable with no CTS.
    """

    def __init__(self, device: serial.Serial, reader: asyncio.StreamReader) -> None:
        self._device = device
        self._reader = reader
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(device.fileno(), self._read)

    def _read(self) -> None:
        try:
            data = os.read(self._device.fileno(), 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._reader.feed_data(data)
        else:
            self.close()

    def write(self, data: bytes, /) -> None:
        if not self._device.is_open or os.write(self._device.fileno(), data) < len(data):
            raise OSError(errno.EIO, "the port takes no more bytes")

    def close(self) -> None:
        if self._device.is_open:
            self._loop.remove_reader(self._device.fileno())
            self._reader.feed_eof()
            with contextlib.suppress(OSError, termios.error):
                if self._device.out_waiting:
                    self._device.reset_output_buffer()
            with contextlib.suppress(OSError):
                self._device.close()
