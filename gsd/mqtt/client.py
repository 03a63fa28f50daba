"""The one way to a broker: TLS, password, bounded queues and reconnection."""

import asyncio
import contextlib
import logging
import math
import os
import re
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, NoReturn, TypeVar

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from gsd.api.requests import MAX_MESSAGE_BYTES
from gsd.config.services import MqttConfig
from gsd.errors import GsdError

TIMEOUT_S = 5.0
"""A broker that takes longer over any answer counts as gone."""
_KEEPALIVE_S = 15
_RETRY_S = (0.2, 0.5, 1.0, 2.0, 3.0)
_UNSUPPORTED_VERSION = 132
_REFUSED_LOGIN = (134, 135)
# Of a PUBLISH, beside its topic and payload.
_OVERHEAD_BYTES = 10
# By words in OpenSSL's reason.
_CERTIFICATE_FIXES = {
    "mismatch": "Use the name that it was made for in mqtt.url, or make it again with this one as a subjectAltName.",
    "expired|not yet valid": "Renew it, or set this machine's clock.",
    "key ?usage|key identifier|basic constraints|invalid ca": (
        "Python 3.13 and later are strict about this. Make the authority's certificate again, adding "
        "`-addext keyUsage=critical,keyCertSign -addext basicConstraints=critical,CA:TRUE` to `openssl req -x509`, and "
        "sign the broker's with subjectAltName and authorityKeyIdentifier=keyid in its -extfile."
    ),
    "": "Name the authority that signed it as mqtt.ca_file.",
}

_T = TypeVar("_T")

# Failures reach the operator as one alert, not as the library's lines.
SILENT = logging.Logger("silent", logging.CRITICAL + 1)


class Client(aiomqtt.Client):
    """Heeds what an MQTT 5 broker says of its limits and refusals, which aiomqtt passes over."""

    def __init__(self, *address: Any, **settings: Any) -> None:
        super().__init__(*address, **settings)
        self.refused: dict[str, str] = {}
        """Why, by topic, until that topic is next taken."""
        self.on_refusal: Callable[[str | None], None] = lambda _: None
        """Hears the oldest refusal that stands, or None."""
        self._limit_bytes = math.inf
        self._verdict: ReasonCode | None = None
        self._awaiting_verdict = asyncio.Lock()

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self._limit_bytes = getattr(properties, "MaximumPacketSize", math.inf)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        if reason_code.is_failure:
            self._verdict = reason_code
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _fits(self, topic: str, payload: str) -> bool:
        return len(topic.encode()) + len(payload.encode()) + _OVERHEAD_BYTES <= self._limit_bytes

    async def offer(self, topic: str, payload: str, qos: int = 0, retain: bool = False) -> str | None:
        """Publish, or say why the broker will not have it."""
        if not self._fits(topic, payload):
            return (
                f"The broker's Maximum Packet Size of {self._limit_bytes} bytes is too small for {topic}, which is "
                f"left out. Raise it (Mosquitto's max_packet_size) to {2 * MAX_MESSAGE_BYTES}."
            )
        if not qos:
            await super().publish(topic, payload, qos, retain)
            return None
        async with self._awaiting_verdict:
            self._verdict = None
            await super().publish(topic, payload, qos, retain)
            return _refusal(f"to take {topic}", self._verdict)

    async def publish(self, topic: str, payload: str = "", qos: int = 0, retain: bool = False) -> None:  # type: ignore[override]
        if retain and topic not in self.refused and not self._fits(topic, payload):
            await self.offer(topic, "", qos, retain)  # Else an older one would pass for the latest.
        self._note(topic, await self.offer(topic, payload, qos, retain))

    async def subscribe(self, topic: Any, *args: Any, **options: Any) -> Any:
        verdicts = await super().subscribe(topic, *args, **options)
        for name, verdict in zip([topic] if isinstance(topic, str) else dict(topic), verdicts, strict=False):
            self._note(f"from {name}", _refusal(f"a subscription to {name}", verdict))
        return verdicts

    def _note(self, key: str, reason: str | None) -> None:
        before = next(iter(self.refused.values()), None)
        if reason:
            self.refused[key] = reason
        else:
            self.refused.pop(key, None)
        if (oldest := next(iter(self.refused.values()), None)) != before:
            self.on_refusal(oldest)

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

    async def _misc_loop(self) -> None:
        # The original wakes each second, which is a fifth of an idle daemon's work.
        while not self._client.loop_misc():
            await asyncio.sleep(_KEEPALIVE_S / 5)

    def hang_up(self) -> None:
        """aiomqtt leaves the socket open after a failed login or a stalled goodbye."""
        if isinstance(stream := self._client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                stream.shutdown(socket.SHUT_RDWR)


def _refusal(what: str, verdict: object) -> str | None:
    if isinstance(verdict, ReasonCode) and verdict.is_failure:
        return f"The broker refuses {what}: {str(verdict).lower()} (0x{verdict.value:02X}). Check its access rules."
    return None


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

    `name` begins the client's id. `report` hears of each failure or refusal in words, and None when all is well.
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
                client.on_refusal = report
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
        reason = re.sub(r".*verify failed: |\.? \(_ssl.*", "", str(error))
        fix = next(fix for words, fix in _CERTIFICATE_FIXES.items() if re.search(words, reason.lower()))
        return f"The certificate of the broker {config.url} is not trusted: {reason}. {fix}"
    cause = "the connection was lost" if "isconnect" in str(error) else str(error).rpartition("] ")[2].lower()
    return f"The broker {config.url} is out of reach: {cause}. gsd keeps trying."
