"""A station's part in a network: announce what it could work, follow its assignment, and pool blocks."""

import asyncio
import contextlib
import math

from pydantic import ValidationError

from gsd.api import pool
from gsd.api.gateway import Gateway
from gsd.api.requests import MAX_MESSAGE_BYTES
from gsd.config.planning import NetworkConfig
from gsd.config.services import MqttConfig
from gsd.mqtt.client import Client, stay_connected
from gsd.plan.assignment import Announcement, Assignment
from gsd.store.database import StoreError

_LOOK_S = 1.0
_ANNOUNCE_S = 3600.0
# Beyond this, passes come into the plan just because time goes by, and are no news.
_NEWS_WITHIN_S = 12 * 3600.0
_ASK_SOONEST_S = 5.0
_ASK_LATEST_S = 120.0


class Member:
    def __init__(self, config: NetworkConfig, name: str, changeover_s: float, gateway: Gateway) -> None:
        self._config = config
        self._name = name
        self._changeover_s = changeover_s
        self._gateway = gateway
        self._prefix = f"gsd/{name}/network/"

    async def run(self, mqtt: MqttConfig) -> None:
        # The bridge has the alert for a broker that is away.
        await stay_connected(mqtt, f"{self._name}-network", self._session, lambda _: None)

    async def _session(self, client: Client) -> None:
        client.on_refusal = lambda problem: self._gateway.report("network_access", problem)
        client.on_refusal(None)
        await client.subscribe(self._prefix + "assignment", qos=1)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._announce(client))
            if self._config.pool_blocks:
                await client.subscribe([("gsd/+/network/wanted", 0), ("gsd/+/network/blocks", 0)])
                tasks.create_task(self._ask(client))
            async for message in client.messages:
                _, sender, _, kind = message.topic.value.split("/", 3)
                if len(message.payload) <= MAX_MESSAGE_BYTES and (kind == "assignment") == (sender == self._name):
                    with contextlib.suppress(ValidationError, StoreError):
                        await self._take(client, sender, kind, message.payload)

    async def _take(self, client: Client, sender: str, kind: str, payload: bytes) -> None:
        if kind == "assignment":
            assignment = Assignment.model_validate_json(payload) if payload else None
            if assignment is None or assignment.end_s > self._gateway.utc_s():
                self._gateway.assign(assignment)
        elif kind == "wanted":
            for lack in pool.Wanted.model_validate_json(payload).files:
                if blocks := await asyncio.to_thread(self._gateway.files.answer_lack, sender, lack):
                    await client.publish(self._prefix + "blocks", blocks.model_dump_json())
        elif (given := pool.Blocks.model_validate_json(payload)).to == self._name:
            await asyncio.to_thread(self._gateway.take_blocks, given)

    async def _announce(self, client: Client) -> None:
        told: set[tuple[int, int, bool]] = set()
        told_at_s, looked_at = -math.inf, None
        while True:
            schedule, now_s = self._gateway.schedule, self._gateway.utc_s()
            stale = abs(now_s - told_at_s) > _ANNOUNCE_S
            if schedule is not None and (stale or schedule is not looked_at):
                looked_at = schedule
                ends = {(each.norad_id, round(each.end_s / 30), each.has_files) for each in schedule.offers}
                if stale or any(end * 30 < told_at_s + _NEWS_WITHIN_S for _, end, _ in ends - told):
                    announcement = Announcement(changeover_s=self._changeover_s, offers=schedule.offers[:1000])
                    await client.publish(self._prefix + "offers", announcement.model_dump_json(), qos=1, retain=True)
                    told, told_at_s = ends, now_s
            await asyncio.sleep(_LOOK_S)

    async def _ask(self, client: Client) -> None:
        asked, waited_s = None, 0.0
        while True:
            await asyncio.sleep(_ASK_SOONEST_S)
            waited_s += _ASK_SOONEST_S
            with contextlib.suppress(StoreError):
                wanted = await asyncio.to_thread(self._gateway.files.wanted)
                if wanted.files and (wanted != asked or waited_s >= _ASK_LATEST_S):
                    await client.publish(self._prefix + "wanted", wanted.model_dump_json())
                    asked, waited_s = wanted, 0.0
