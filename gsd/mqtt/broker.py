"""The embedded broker: amqtt, behind a gate that adds the limits it lacks.

amqtt reads packets of any size, queues without bound for a client that stopped reading, never enforces the keep-alive,
and lets a client end another's session before its password is checked. The gate sees each packet first.
"""

import asyncio
import contextlib
import hmac
import logging
import re
import socket
from typing import Any

from amqtt.adapters import BufferReader, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.mqtt.connect import ConnectPacket
from amqtt.plugins.base import BaseAuthPlugin

from gsd.api.requests import MAX_MESSAGE_BYTES
from gsd.mqtt.client import TIMEOUT_S

_MAX_CLIENTS = 64
_MAX_CONNECT_BYTES = 8192
_MAX_UNSENT_BYTES = 2 * MAX_MESSAGE_BYTES
_MAX_RETAINED_BYTES = 8_000_000
_CONNECT = 0x10
_MQTT_311 = b"\x00\x04MQTT\x04"
_WRONG_VERSION = b"\x20\x02\x00\x01"
_NOT_AUTHORISED = b"\x20\x02\x00\x05"
_COMMAND_TOPIC = re.compile(r"gsd/[^/]+/command/")


class Admitted(BaseAuthPlugin):  # type: ignore[misc]
    """Whoever got past the gate."""

    async def authenticate(self, *, session: Any) -> bool:
        # amqtt keeps no queue for an anonymous client that has gone.
        session.is_anonymous = True
        return True


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt would greet each new client with the retained messages of everyone else's subscriptions.
        if any(member is session for member, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _handle_message_delivery(self, session: Any, handler: Any, delivery: asyncio.Future[Any]) -> bool:
        # MQTT 3.1.1 clears the retain flag on the way to a live subscriber, so only the broker can tell.
        message = delivery.result()
        if message is not None and message.publish_packet.retain_flag and _COMMAND_TOPIC.match(message.topic):
            return True
        return bool(await super()._handle_message_delivery(session, handler, delivery))

    async def retain_message(self, session: Any, topic: str, data: bytes, qos: int | None = None) -> None:
        held_bytes = sum(len(kept.data) + 1000 for name, kept in self.retained_messages.items() if name != topic)
        if not data or held_bytes + len(data) <= _MAX_RETAINED_BYTES:
            await super().retain_message(session, topic, data, qos)


async def _read_packet(stream: asyncio.StreamReader, limit_bytes: int) -> tuple[bytes, bytes]:
    """Fixed header and body."""
    header = await stream.readexactly(2)
    while header[-1] & 0x80 and len(header) < 5:
        header += await stream.readexactly(1)
    size_bytes = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[1:]))
    if header[-1] & 0x80 or size_bytes > limit_bytes:
        raise ConnectionResetError("packet too large")
    return header, await stream.readexactly(size_bytes)


class _Reader:
    """Hands amqtt whole packets of a bounded size. Anything else looks like the end of the stream."""

    def __init__(self, stream: asyncio.StreamReader, first_packet: bytes, keepalive_s: int) -> None:
        self._stream = stream
        self._buffer = bytearray(first_packet)
        self._patience_s = 1.5 * keepalive_s or None

    async def read(self, n: int = -1) -> bytes:
        if n and not self._buffer:
            try:
                async with asyncio.timeout(self._patience_s):
                    self._buffer += b"".join(await _read_packet(self._stream, 2 * MAX_MESSAGE_BYTES))
            except (OSError, EOFError):
                self._stream.set_exception(ConnectionResetError())
                raise ConnectionResetError from None
        data = bytes(self._buffer[:n])
        del self._buffer[:n]
        return data

    def feed_eof(self) -> None:
        self._stream.feed_eof()


class _Writer(StreamWriterAdapter):  # type: ignore[misc]
    """Never waits for a client; one that falls too far behind is dropped."""

    def write(self, data: bytes) -> None:
        transport = self._writer.transport
        if transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
            transport.abort()
        if not transport.is_closing():
            transport.write(data)

    async def drain(self) -> None:
        pass

    async def close(self) -> None:
        self._writer.close()


class EmbeddedBroker:
    """MQTT 3.1.1. With a password, every client must give it, under any user name."""

    def __init__(self, password: str | None) -> None:
        for library in ("amqtt", "transitions"):
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        self._password = password
        self._clients: set[asyncio.StreamWriter] = set()
        self._broker = _Broker(
            {"listeners": {"default": {"type": "external"}}, "plugins": {f"{__name__}.{Admitted.__name__}": {}}}
        )

    async def serve(self, listener: socket.socket) -> None:
        """Until cancelled. The socket stays the caller's."""
        await self._broker.start()
        server = await asyncio.start_server(self._attend, sock=listener.dup())
        try:
            await asyncio.Future()
        finally:
            server.close()
            for client in self._clients:
                client.close()

    async def _attend(self, stream: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        self._clients.add(client)
        try:
            # amqtt raises all manner of things over a malformed packet; each ends this client alone.
            with contextlib.suppress(Exception, asyncio.CancelledError):
                if len(self._clients) <= _MAX_CLIENTS and (reader := await self._admit(stream, client)):
                    await self._broker.external_connected(reader, _Writer(client), "default")
        finally:
            self._clients.discard(client)
            client.close()

    async def _admit(self, stream: asyncio.StreamReader, client: asyncio.StreamWriter) -> _Reader | None:
        async with asyncio.timeout(TIMEOUT_S):
            header, body = await _read_packet(stream, _MAX_CONNECT_BYTES)
        if header[0] != _CONNECT:
            return None
        if not body.startswith(_MQTT_311):
            client.write(_WRONG_VERSION)
            return None
        connect = await ConnectPacket.from_stream(BufferReader(header + body))
        if self._password and not hmac.compare_digest((connect.password or "").encode(), self._password.encode()):
            client.write(_NOT_AUTHORISED)
            return None
        client.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # The gate keeps the time, so amqtt is told of no keep-alive: its timer would cut a slow packet in two.
        at = len(_MQTT_311) + 1
        return _Reader(stream, header + body[:at] + bytes(2) + body[at + 2 :], connect.keep_alive)
