"""Lend the link: KISS on a loopback TCP port, for a team's own software, behind the same interlock and pacing."""

import asyncio
import contextlib
import re

from drivers.kiss_framing import FEND, Command, Decoder, encode
from gsd.packet.ax25 import decode
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import LiveState
from gsd.station.devices.interlock import is_placeholder
from gsd.station.devices.receiver import FrameListeners
from gsd.station.devices.transmitter import Transmitter

_MAX_CLIENTS = 8
_MAX_UNSENT_BYTES = 256_000
_RETRY_S = 10.0
# What programs type at a TNC to put it into KISS mode, such as `KISS ON`, `RESTART` or ESC `@K`.
_TNC_COMMANDS = re.compile(rb"[ -~\r\n\t\x03\x11\x18\x1b]{0,256}")


class Lending:
    def __init__(
        self, port: int, live: LiveState, listeners: FrameListeners, transmitter: Transmitter, alerts: Alerts
    ) -> None:
        self._port = port
        self._live = live
        self._listeners = listeners
        self._transmitter = transmitter
        self._alerts = alerts
        self._clients: set[asyncio.StreamWriter] = set()

    async def run(self) -> None:
        while True:
            try:
                server = await asyncio.start_server(self._attend, "127.0.0.1", self._port)
                break
            except OSError:
                self._alerts.update(
                    "lend", f"Port {self._port} is taken, so the link is not lent. Change tnc.lend_port."
                )
                await asyncio.sleep(_RETRY_S)
        self._alerts.update("lend", None)
        try:
            with contextlib.closing(server), self._listeners.listening(self._pass_on):
                await asyncio.Future()
        finally:
            for client in self._clients:
                client.transport.abort()

    def _pass_on(self, port: int, frame: bytes) -> None:
        for client in self._clients:
            if client.transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
                self._live.drops.note("clients of the lent port that did not read their frames")
                client.transport.abort()
            elif not client.is_closing():
                client.write(encode(frame, port))

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            if len(self._clients) < _MAX_CLIENTS:
                self._clients.add(writer)
                try:
                    await self._send_for(reader)
                finally:
                    self._clients.discard(writer)

    async def _send_for(self, reader: asyncio.StreamReader) -> None:
        words = b""
        while (data := await reader.read(1)) not in (FEND, b""):
            words += data
            # A web page can make a browser post any bytes to a loopback port, but only after a request line.
            if not _TNC_COMMANDS.fullmatch(words) or b" HTTP/" in words:
                self._alerts.event(
                    "lent_client_refused", "A client of the lent port was closed: it does not speak KISS.", "warning"
                )
                return
        decoder, told = Decoder(self._live.drops), None
        while data:
            for frame in decoder.feed(data):
                if frame.command == Command.DATA and frame.data:
                    problem = await self._send(frame.data)
                    self._live.drops.note("frames from the lent port that could not be sent", problem is not None)
                    if problem and problem != told:
                        self._alerts.event("lent_frame_dropped", problem, "warning")
                    told = problem
            data = await reader.read(512)

    async def _send(self, data: bytes) -> str | None:
        """Why not, if it was not sent."""
        if (frame := decode(data)) and is_placeholder(frame.source):
            return f"Frames from {frame.source} on the lent port are refused. Set your call sign in that program."
        if (active := self._live.active) is None or await self._transmitter.send(active, data) is None:
            return "The interlock is closed: frames from the lent port are dropped."
        return None
