"""A broker for virtual time. The real bridge talks to it in place of the MQTT library, whose timers are the wall's."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from typing import cast

import aiomqtt

from gsd.config.services import MqttConfig
from gsd.mqtt.client import TIMEOUT_S, Client

BROKER_FAULTS = ("broker-gone", "broker-slow", "broker-refusing")
_NOT_AUTHORISED = 135


class VirtualBroker:
    """For one client at a time."""

    def __init__(self) -> None:
        self.retained: dict[str, str] = {}
        self.refused: dict[str, str] = {}
        self._faults = Counter[str]()
        self._to_client = asyncio.Queue[aiomqtt.Message | None]()
        self._subscriptions: list[str] = []

    @contextlib.contextmanager
    def fault(self, name: str) -> Iterator[None]:
        self._faults[name] += 1
        if name == "broker-gone":
            self.retained.clear()
        if name != "broker-slow":
            self._to_client.put_nowait(None)
        try:
            yield
        finally:
            self._faults[name] -= 1

    def retain(self, topic: str, payload: str) -> None:
        """As another client would."""
        self.retained[topic] = payload
        if any(map(aiomqtt.Topic(topic).matches, self._subscriptions)):
            self._deliver(topic, stored=False)

    @contextlib.asynccontextmanager
    async def connect(self, config: MqttConfig, identifier: str, will: aiomqtt.Will | None) -> AsyncIterator[Client]:
        await self._answer()
        self._to_client, self._subscriptions = asyncio.Queue(), []
        try:
            yield cast(Client, self)
        finally:
            self._subscriptions = []

    async def subscribe(self, topic: str, qos: int = 0) -> None:
        await self._answer()
        self._subscriptions.append(topic)
        for each in self.retained:
            if aiomqtt.Topic(each).matches(topic):
                self._deliver(each, stored=True)

    subscribe_live = subscribe

    async def publish(self, topic: str, payload: str, qos: int = 0, retain: bool = False) -> None:
        if qos:
            await self._answer()
        if retain:
            self.retained[topic] = payload

    @property
    async def messages(self) -> AsyncIterator[aiomqtt.Message]:
        while message := await self._to_client.get():
            yield message
        raise aiomqtt.MqttError("Disconnected")

    def _deliver(self, topic: str, *, stored: bool) -> None:
        self._to_client.put_nowait(aiomqtt.Message(topic, self.retained[topic].encode(), 1, stored, 0, None))

    async def _answer(self) -> None:
        if self._faults["broker-gone"]:
            raise aiomqtt.MqttError("Connection refused")
        if self._faults["broker-refusing"]:
            raise aiomqtt.MqttCodeError(_NOT_AUTHORISED)
        if self._faults["broker-slow"]:
            await asyncio.sleep(TIMEOUT_S)
            raise aiomqtt.MqttError(f"no answer in {TIMEOUT_S:g} s")
