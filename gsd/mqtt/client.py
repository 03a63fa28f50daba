"""The one way to a broker: TLS, password, bounded queues and reconnection."""

import asyncio
import contextlib
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, NoReturn, TypeVar

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from gsd.api.requests import MAX_MESSAGE_BYTES
from gsd.config.services import MqttConfig
from gsd.errors import GsdError

"""Enough for a `send` command with a file of 1 MiB in Base64."""
TIMEOUT_S = 5.0
"""A broker that takes longer over any answer counts as gone."""
_KEEPALIVE_S = 15
_RETRY_S = (0.2, 0.5, 1.0, 2.0, 3.0)
_UNSUPPORTED_VERSION = 132
_REFUSED_LOGIN = (134, 135)

_T = TypeVar("_T")

# Failures reach the operator as one alert, not as the library's lines.
SILENT = logging.Logger("silent", logging.CRITICAL + 1)


class Client(aiomqtt.Client):
    async def subscribe_live(self, topic: str) -> None:
        """Subscribe so that `message.retain` is true for whatever was published retained, where the broker can."""
        if self._client.protocol == aiomqtt.ProtocolVersion.V5.value:
            await self.subscribe(topic, options=SubscribeOptions(qos=1, retainAsPublished=True))
        else:
            await self.subscribe(topic, qos=1)

    async def _wait_for(self, fut: Awaitable[_T], timeout: float | None, **_: Any) -> _T:
        # The original uses `wait_for`, which in Python 3.11 swallows a cancellation that coincides with the answer.
        try:
            async with asyncio.timeout(self.timeout if timeout is None else timeout):
                return await asyncio.shield(fut) if asyncio.isfuture(fut) else await fut
        except TimeoutError:
            raise aiomqtt.MqttError(f"no answer in {self.timeout:g} s") from None

    def hang_up(self) -> None:
        """aiomqtt leaves the socket open after a failed login or a stalled goodbye."""
        if isinstance(stream := self._client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                stream.shutdown(socket.SHUT_RDWR)


def _client(config: MqttConfig, identifier: str, will: aiomqtt.Will | None, version: aiomqtt.ProtocolVersion) -> Client:
    password = config.password()
    limits = None
    if version == aiomqtt.ProtocolVersion.V5:
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        # Twice the limit, so that a message which is merely too large gets an answer that says so.
        limits.MaximumPacketSize = 2 * MAX_MESSAGE_BYTES
    return Client(
        *config.address,
        username=config.username or ("gsd" if password else None),
        password=password,
        identifier=identifier,
        protocol=version,
        properties=limits,
        will=will,
        tls_context=config.tls_context(),
        timeout=TIMEOUT_S,
        keepalive=_KEEPALIVE_S,
        max_queued_incoming_messages=2000,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=SILENT,
    )


@contextlib.asynccontextmanager
async def connected(config: MqttConfig, identifier: str, will: aiomqtt.Will | None = None) -> AsyncIterator[Client]:
    async with contextlib.AsyncExitStack() as stack:
        for version in (aiomqtt.ProtocolVersion.V5, aiomqtt.ProtocolVersion.V311):
            client = _client(config, identifier, will, version)
            stack.callback(client.hang_up)
            try:
                await stack.enter_async_context(client)
                break
            except aiomqtt.MqttCodeError as error:
                if error.rc != _UNSUPPORTED_VERSION or version == aiomqtt.ProtocolVersion.V311:
                    raise
        yield client


Connect = Callable[[MqttConfig, str, aiomqtt.Will | None], contextlib.AbstractAsyncContextManager[Client]]


async def stay_connected(
    config: MqttConfig,
    name: str,
    session: Callable[[Client], Awaitable[None]],
    report: Callable[[str | None], None],
    will: aiomqtt.Will | None = None,
    connect: Connect = connected,
) -> NoReturn:
    """Run `session` on each connection, and connect again whenever it ends. Stop it by cancelling.

    `name` begins the client identifier. `report` hears of each failure in words, and None on each connection.
    """
    # The same on every connection, so that the broker drops a half-open earlier one.
    identifier = f"gsd-{name}-{os.urandom(3).hex()}"
    loop = asyncio.get_running_loop()
    failures = 0
    while True:
        began_s = loop.time()
        try:
            async with connect(config, identifier, will) as client:
                report(None)
                await session(client)
        except* (aiomqtt.MqttError, OSError, GsdError) as errors:
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError from None
            report(_explain(config, errors))
        failures = 0 if loop.time() - began_s > 2 * TIMEOUT_S else min(failures + 1, len(_RETRY_S) - 1)
        await asyncio.sleep(_RETRY_S[failures])


def _explain(config: MqttConfig, error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, GsdError):
        return str(error)
    if isinstance(error, aiomqtt.MqttCodeError) and error.rc in _REFUSED_LOGIN:
        return f"The broker {config.url} refused the login. Check mqtt.username and the password."
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return f"The certificate of the broker {config.url} is not trusted. Check mqtt.ca_file and the host name."
    cause = "the connection was lost" if "isconnect" in str(error) else str(error).rpartition("] ")[2].lower()
    return f"The broker {config.url} is out of reach: {cause}. gsd keeps trying."
