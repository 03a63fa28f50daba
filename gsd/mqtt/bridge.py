"""The station's own connection to the broker: its topics out, commands and measurements in."""

import asyncio
import contextlib
import math
from collections.abc import Sequence
from typing import cast, get_args

import aiomqtt

from gsd.api.commands import Measurement, Reply
from gsd.api.gateway import Gateway
from gsd.api.messages import TOPICS, Message
from gsd.api.requests import answer, refusal
from gsd.config.services import MqttConfig
from gsd.mqtt import home_assistant
from gsd.mqtt.backlog import Backlog
from gsd.mqtt.client import Client, Connect, connected, stay_connected

_MAX_OPEN_COMMANDS = 8
_RETRY_REFUSED_S = 60.0
_COMMANDS_OFF = "This station takes no commands over MQTT. Set commands = true under [mqtt] to allow them."


class Bridge:
    def __init__(
        self,
        config: MqttConfig,
        name: str,
        gateway: Gateway,
        backlog: Backlog,
        discovery: Sequence[tuple[str, str]] = (),
        connect: Connect = connected,
    ) -> None:
        """`discovery` is what Home Assistant is told, by topic."""
        self._name = name
        self._discovery = discovery
        self._connect = connect
        self._config = config
        self._gateway = gateway
        self._backlog = backlog
        self._prefix = f"gsd/{name}/"
        self._client: Client | None = None
        self._leaving = False

    async def run(self, own_problem: str | None = None) -> None:
        """Until cancelled. `own_problem` stays the alert while the connection is good."""
        await stay_connected(
            self._config,
            self._name,
            self._session,
            lambda problem: self._gateway.report("broker", problem or own_problem),
            aiomqtt.Will(self._prefix + "status", "offline", qos=1, retain=True),
            self._connect,
        )

    async def sign_off(self) -> None:
        """Send what is left, then `offline`: a clean disconnection does not set off the will."""
        self._leaving = True
        if client := self._client:
            with contextlib.suppress(aiomqtt.MqttError):
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(0.6):
                        while batch := self._backlog.take():
                            await self._send(client, batch)
                await client.publish(self._prefix + "status", "offline", qos=1, retain=True)

    async def _session(self, client: Client) -> None:
        self._client = client
        try:
            for topic in ("command/+", "status"):
                await client.subscribe_live(self._prefix + topic)
            # Here `retain` marks only what the broker had in store, not what is published while we listen.
            await client.subscribe(self._prefix + "measure/+", qos=1)
            if self._config.home_assistant:
                await client.subscribe(home_assistant.STATUS_TOPIC)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish(client))
                await self._listen(client, tasks)
        finally:
            self._client = None

    async def _publish(self, client: Client) -> None:
        # A restarted broker may have forgotten everything.
        waiting = self._backlog.take()
        await self._send_retained(client)
        await self._send(client, [item for item in waiting if item[0] in ("event", "frame", "telemetry")])
        tried_s = (now_s := asyncio.get_running_loop().time)()
        while True:
            await self._send(client, await self._backlog.next_batch())
            # Access rules can be mended with no new connection.
            if client.refused and now_s() - tried_s > _RETRY_REFUSED_S:
                await self._send_retained(client)
                tried_s = now_s()

    async def _send_retained(self, client: Client) -> None:
        await self._send(client, [item for item in self._backlog.latest.copy().items() if TOPICS[item[0]][1]])
        await self._say_online(client)
        await self._announce(client)

    async def _send(self, client: Client, batch: list[tuple[str, Message]]) -> None:
        for topic, message in batch:
            # The acknowledgement of `state` is what shows up a stalled broker; the chatty topics go without.
            qos = 0 if topic in ("track", "frame") or topic.startswith("device/") else 1
            await client.publish(self._prefix + topic, message.model_dump_json(), qos, retain=TOPICS[topic][1])

    async def _say_online(self, client: Client) -> None:
        if not self._leaving:
            await client.publish(self._prefix + "status", "online", qos=1, retain=True)

    async def _announce(self, client: Client) -> None:
        for topic, payload in self._discovery:
            await client.publish(topic, payload, qos=1, retain=True)

    async def _listen(self, client: Client, tasks: asyncio.TaskGroup) -> None:
        open_commands: set[asyncio.Task[None]] = set()
        async for message in client.messages:
            kind, _, name = message.topic.value.removeprefix(self._prefix).partition("/")
            payload = message.payload
            if message.topic.value == home_assistant.STATUS_TOPIC:
                if payload == b"online":
                    await self._announce(client)
            elif kind == "status":
                # The will of a connection that died with the power can fire after its successor is up.
                if payload == b"offline":
                    await self._say_online(client)
            elif kind == "measure":
                self._measure(name, payload, stored=message.retain)
            elif message.retain:
                continue
            elif kind == "command" and not self._config.commands:
                await self._reply(client, refusal(name, payload, _COMMANDS_OFF))
            elif kind == "command" and len(open_commands) >= _MAX_OPEN_COMMANDS:
                await self._reply(client, refusal(name, payload, "Too many commands at once. Try again."))
            elif kind == "command":
                open_commands.add(task := tasks.create_task(self._obey(client, name, payload)))
                task.add_done_callback(open_commands.discard)

    async def _obey(self, client: Client, name: str, payload: bytes) -> None:
        await self._reply(client, await answer(self._gateway, name, payload))

    async def _reply(self, client: Client, reply: Reply) -> None:
        await client.publish(self._prefix + "reply", reply.model_dump_json(), qos=1)

    def _measure(self, name: str, payload: bytes, *, stored: bool) -> None:
        with contextlib.suppress(ValueError):
            if name in get_args(Measurement) and len(payload) <= 64 and math.isfinite(value := float(payload)):
                if not stored:
                    self._gateway.measure(cast(Measurement, name), value)
                elif name == "battery_wh":  # A tuning error is true only of its own moment.
                    self._gateway.recall_battery(value)
