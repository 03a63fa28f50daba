"""The embedded broker: amqtt, behind a gate that sees each packet first.

amqtt keeps subscriptions and retained messages, and delivers. The gate does what amqtt gets wrong or leaves out:
the password, the limits, the keep-alive, the will, taking over a client's id, and taking in what is published, of which
amqtt would drop all that it had not yet got round to when the client left.
"""

import asyncio
import contextlib
import hmac
import logging
import re
import socket
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from amqtt.adapters import BufferReader, StreamReaderAdapter, WriterAdapter
from amqtt.broker import Broker
from amqtt.mqtt.connect import ConnectPacket
from amqtt.plugins.base import BaseAuthPlugin

from gsd.api.requests import MAX_MESSAGE_BYTES
from gsd.mqtt.client import TIMEOUT_S

_MAX_CLIENTS = 64
_MAX_CONNECT_BYTES = 8192
_MAX_UNSENT_BYTES = 2 * MAX_MESSAGE_BYTES
_MAX_RETAINED_BYTES = 8_000_000
# amqtt's queues have no bound, so a client that floods is made to wait in its own socket.
_PACE_S = 0.0005
_CONNECT, _PUBLISH, _PUBACK, _PUBREC, _PUBREL, _PUBCOMP, _DISCONNECT = 0x10, 0x30, 0x40, 0x50, 0x62, 0x70, 0xE0
_MQTT_311 = b"\x00\x04MQTT\x04"
_WRONG_VERSION = b"\x20\x02\x00\x01"
_WRONG_ID = b"\x20\x02\x00\x02"
_NOT_AUTHORISED = b"\x20\x02\x00\x05"
_COMMAND_TOPIC = re.compile(r"gsd/[^/]+/command/")
_TOPIC = re.compile(r"[^$#+\0][^#+\0]*")


class Admitted(BaseAuthPlugin):  # type: ignore[misc]
    """Whoever got past the gate."""

    async def authenticate(self, *, session: Any) -> bool:
        return True


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # The one private part: amqtt would greet a new client with the retained messages of everyone's subscriptions.
        if any(member is session for member, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class _Message(NamedTuple):
    topic: str
    data: bytes
    qos: int
    retain: bool


class _Stream(asyncio.StreamReader):
    def set_exception(self, _: object) -> None:
        """What came before a connection broke is still read."""
        self.feed_eof()


async def _read_packet(stream: asyncio.StreamReader, limit_bytes: int) -> tuple[bytes, bytes]:
    """Fixed header and body."""
    header = await stream.readexactly(2)
    while header[-1] & 0x80 and len(header) < 5:
        header += await stream.readexactly(1)
    size_bytes = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[1:]))
    if header[-1] & 0x80 or size_bytes > limit_bytes:
        raise ConnectionResetError("packet too large")
    return header, await stream.readexactly(size_bytes)


class _Writer(WriterAdapter):  # type: ignore[misc]
    """Never waits for a client; one that falls too far behind is dropped."""

    def __init__(self, client: asyncio.StreamWriter) -> None:
        self.client = client
        self.greeted = asyncio.Event()

    def write(self, data: bytes) -> None:
        transport = self.client.transport
        if transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
            transport.abort()
        if not transport.is_closing():
            transport.write(data)
        self.greeted.set()

    def get_peer_info(self) -> tuple[str, int]:
        return "gate", 0

    def get_ssl_info(self) -> None:
        return None

    async def drain(self) -> None:
        pass

    async def close(self) -> None:
        self.client.close()


@dataclass
class _Connection:
    stream: asyncio.StreamReader
    writer: _Writer
    patience_s: float | None
    will: _Message | None
    ended: asyncio.Event = field(default_factory=asyncio.Event)

    async def give_way(self) -> None:
        """End it, once all that it has sent is taken in."""
        with contextlib.suppress(OSError):
            self.writer.client.get_extra_info("socket").shutdown(socket.SHUT_RD)
            async with asyncio.timeout(TIMEOUT_S / 2):
                await self.ended.wait()
        self.writer.client.transport.abort()
        await self.ended.wait()


class EmbeddedBroker:
    """MQTT 3.1.1, with clean sessions only. With a password, every client must give it, under any user name."""

    def __init__(self, password: str | None) -> None:
        for library in ("amqtt", "transitions"):
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        self._password = password
        self._clients: set[asyncio.StreamWriter] = set()
        self._by_id: dict[object, _Connection] = {}
        # amqtt knows a client by its seat. It never sees one id twice at a time, and forgets a session on its reuse.
        self._free_seats = [b"%02d" % number for number in range(_MAX_CLIENTS)]
        self._broker = _Broker(
            {"listeners": {"default": {"type": "external"}}, "plugins": {f"{__name__}.{Admitted.__name__}": {}}}
        )

    async def serve(self, listener: socket.socket) -> None:
        """Until cancelled. The socket stays the caller's."""
        await self._broker.start()
        server = await asyncio.get_running_loop().create_server(
            lambda: asyncio.StreamReaderProtocol(_Stream(MAX_MESSAGE_BYTES), self._attend), sock=listener.dup()
        )
        try:
            await asyncio.Future()
        finally:
            server.close()
            for client in self._clients:
                client.close()

    async def _attend(self, stream: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        # amqtt raises all manner of things over a malformed packet; each ends this client alone.
        with contextlib.closing(client), contextlib.suppress(Exception, asyncio.CancelledError):
            seat = self._free_seats.pop()
            self._clients.add(client)
            try:
                if connect := await self._admit(stream, client):
                    await self._host(connect, stream, _Writer(client), seat)
            finally:
                self._clients.discard(client)
                self._free_seats.append(seat)

    async def _admit(self, stream: asyncio.StreamReader, client: asyncio.StreamWriter) -> Any:
        async with asyncio.timeout(TIMEOUT_S):
            header, body = await _read_packet(stream, _MAX_CONNECT_BYTES)
        if header[0] != _CONNECT:
            return None
        if not body.startswith(_MQTT_311):
            return client.write(_WRONG_VERSION)
        connect = await ConnectPacket.from_stream(BufferReader(header + body))
        if self._password and not hmac.compare_digest((connect.password or "").encode(), self._password.encode()):
            return client.write(_NOT_AUTHORISED)
        if connect.client_id_is_random and not connect.clean_session_flag:
            return client.write(_WRONG_ID)
        if connect.reserved_flag or (connect.will_flag and not _TOPIC.fullmatch(connect.will_topic)):
            return None
        with contextlib.suppress(OSError):
            client.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connect

    async def _host(self, connect: Any, stream: asyncio.StreamReader, writer: _Writer, seat: bytes) -> None:
        will = None
        if connect.will_flag:
            will = _Message(connect.will_topic, bytes(connect.will_message), connect.will_qos, connect.will_retain_flag)
        connection = _Connection(stream, writer, 1.5 * connect.keep_alive or None, will)
        while earlier := self._by_id.get(connect.client_id):
            await earlier.give_way()
        self._by_id[connect.client_id] = connection
        # A clean session, with no will and no keep-alive.
        hello = _MQTT_311 + b"\x02\x00\x00\x00\x02" + seat
        (inward := asyncio.StreamReader()).feed_data(bytes([_CONNECT, len(hello)]) + hello)
        session = asyncio.create_task(self._broker.external_connected(StreamReaderAdapter(inward), writer, "default"))
        session.add_done_callback(lambda _: writer.client.close())
        try:
            async with asyncio.timeout(TIMEOUT_S):
                await writer.greeted.wait()
            await self._relay(connection, inward)
        finally:
            if connection.will:
                await self._publish(connection.will)
            del self._by_id[connect.client_id]
            connection.ended.set()
            writer.client.close()
            inward.feed_data(bytes([_DISCONNECT, 0]))
            inward.feed_eof()
            await asyncio.wait_for(session, TIMEOUT_S)

    async def _relay(self, connection: _Connection, inward: asyncio.StreamReader) -> None:
        """Until DISCONNECT. Any other end raises."""
        unreleased: set[bytes] = set()
        while True:
            async with asyncio.timeout(connection.patience_s):
                header, body = await _read_packet(connection.stream, 2 * MAX_MESSAGE_BYTES)
            if header[0] == _DISCONNECT:
                connection.will = None
                return
            if header[0] & 0xF0 == _PUBLISH:
                message, number = _parse_publish(header[0], body)
                if message.qos < 2 or number not in unreleased:
                    await self._publish(message)
                if message.qos == 2:
                    unreleased.add(number)
                if message.qos:
                    connection.writer.write(bytes([_PUBACK if message.qos == 1 else _PUBREC, 2]) + number)
            elif header[0] == _PUBREL and len(body) == 2:
                unreleased.discard(body)
                connection.writer.write(bytes([_PUBCOMP, 2]) + body)
            elif header[0] == _CONNECT:
                raise ConnectionResetError("a second CONNECT")
            else:
                inward.feed_data(header + body)
            await asyncio.sleep(_PACE_S)

    async def _publish(self, message: _Message) -> None:
        topic, data, qos, retain = message
        # MQTT 3.1.1 clears the retain flag on the way to a live subscriber, so only the broker can tell.
        if retain and _COMMAND_TOPIC.match(topic):
            return
        if retain:
            others = (kept for name, kept in self._broker.retained_messages.items() if name != topic)
            if not data or sum(len(kept.data) + 1000 for kept in others) + len(data) <= _MAX_RETAINED_BYTES:
                await self._broker.retain_message(None, topic, data, qos)
        await self._broker.internal_message_broadcast(topic, data)


def _parse_publish(flags: int, body: bytes) -> tuple[_Message, bytes]:
    """The message, and its packet identifier if it has one."""
    qos, end = flags >> 1 & 3, 2 + int.from_bytes(body[:2])
    start = end + 2 * bool(qos)
    if qos == 3 or start > len(body) or not _TOPIC.fullmatch(topic := body[2:end].decode()):
        raise ConnectionResetError("a malformed PUBLISH")
    return _Message(topic, body[start:], qos, bool(flags & 1)), body[end:start]
