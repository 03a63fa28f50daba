"""The network's coordinator. All that it knows is retained on the broker, so it can be restarted at any time."""

import asyncio
import contextlib
import re
import time

from pydantic import ValidationError

from gsd.config.services import MqttConfig
from gsd.config.station import STATION_NAME
from gsd.logs import log
from gsd.mqtt.client import Client, stay_connected
from gsd.network.solver import plan_network
from gsd.plan.assignment import Announcement, Assignment
from gsd.station.core.wake_event import WakeEvent

# For news that comes together, as when the broker is back.
_SETTLE_S = 2.0
_LONGEST_WAIT_S = 3600.0


class Coordinator:
    def __init__(self, span_s: float, time_limit_s: float) -> None:
        self._span_s = span_s
        self._time_limit_s = time_limit_s
        self._offers: dict[str, Announcement] = {}
        self._online: set[str] = set()
        self._given: dict[str, Assignment] = {}
        self._news = WakeEvent()
        self._problem: str | None = None

    async def run(self, config: MqttConfig) -> None:
        await stay_connected(config, "coordinator", self._session, self._report)

    def _report(self, problem: str | None) -> None:
        if problem and problem != self._problem:
            log.warning("broker", message=problem)
        self._problem = problem

    async def _session(self, client: Client) -> None:
        self._online.clear()
        await client.subscribe([(f"gsd/+/{topic}", 1) for topic in ("network/assignment", "network/offers", "status")])
        log.info("connected", message="Connected to the broker, and waiting for the stations' offers.")
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_planning(client))
            async for message in client.messages:
                _, name, topic = message.topic.value.split("/", 2)
                if re.fullmatch(STATION_NAME, name):
                    with contextlib.suppress(ValidationError):
                        self._take(name, topic, message.payload)

    def _take(self, name: str, topic: str, payload: bytes) -> None:
        if topic == "network/assignment":
            self._given[name] = Assignment.model_validate_json(payload)
            return
        if topic == "status":
            (self._online.add if payload == b"online" else self._online.discard)(name)
        elif payload:
            self._offers[name] = Announcement.model_validate_json(payload)
        else:
            self._offers.pop(name, None)
        if topic != "status" or name in self._offers:
            self._news.set()

    async def _keep_planning(self, client: Client) -> None:
        while True:
            await self._news.wait(min(self._span_s / 2, _LONGEST_WAIT_S))
            await asyncio.sleep(_SETTLE_S)
            await self._news.wait(0)
            if not (stations := {name: each for name, each in self._offers.items() if name in self._online}):
                continue
            now_s = time.time()
            # The time keeps versions rising even if the broker has forgotten everything.
            version = max([int(now_s), *(each.version + 1 for each in self._given.values())])
            plan = await asyncio.to_thread(
                plan_network, stations, now_s, now_s + self._span_s, self._time_limit_s, version, dict(self._given)
            )
            for name, assignment in plan.assignments.items():
                await client.publish(f"gsd/{name}/network/assignment", assignment.model_dump_json(), qos=1, retain=True)
            news = (
                f"Plan {version} for {len(stations)} stations: "
                f"{plan.volume_bytes / 1e6:.1f} MB, within {plan.gap:.1%} of its bound."
            )
            log.info("planned", message=news, version=version, stations=sorted(stations), gap=plan.gap)
