"""What the broker says of every station, kept for the pages that show it, and their way to command one."""

import asyncio
import contextlib
import json
import os
import re
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import aiomqtt
from pydantic import ValidationError

from gsd.api.commands import Reply
from gsd.api.messages import TOPICS, Message, State, Track
from gsd.api.requests import ANSWER_S, refusal
from gsd.config.services import MqttConfig
from gsd.config.station import STATION_NAME
from gsd.mqtt.client import Client, stay_connected

_MAX_STATIONS = 200
_MAX_PAYLOAD_BYTES = 256_000
_MAX_VIEWER_BYTES = 2_000_000
# Every page lists every station from these. The other topics go only to the pages of their own station.
_OVERVIEW = ("status", "state")
_DETAIL = tuple(topic for topic in TOPICS if topic not in _OVERVIEW)
# How much of each stream a page gets when it opens. The track is thinned, so that a long pass fits.
_RECENT = {"track": 400, "event": 50, "frame": 100, "telemetry": 1}

_M = TypeVar("_M", bound=Message)


@dataclass(frozen=True)
class _Update:
    station: str
    topic: str
    data: str
    at_s: float
    """On the monotonic clock."""

    def to_json(self) -> str:
        age_s = time.monotonic() - self.at_s
        return f'{{"station":"{self.station}","topic":"{self.topic}","age_s":{age_s:.2f},"data":{self.data}}}'


@dataclass
class Station:
    name: str
    latest: dict[str, _Update] = field(default_factory=dict)
    recent: dict[str, deque[_Update]] = field(default_factory=lambda: {topic: deque() for topic in _RECENT})

    def read(self, topic: str, model: type[_M]) -> _M | None:
        return model.model_validate_json(update.data) if (update := self.latest.get(topic)) else None

    @property
    def live(self) -> bool:
        """Online, and its state came when it was due."""
        state, status = self.latest.get("state"), self.latest.get("status")
        if state is None or status is None or status.data != '"online"':
            return False
        return time.monotonic() - state.at_s < 1.5 * State.model_validate_json(state.data).interval_s + 5


class Viewer:
    """The lines of JSON that one page has yet to get. A page that falls far behind is cut off, and reconnects."""

    def __init__(self, station: str | None) -> None:
        self.station = station
        self.overrun = False
        self._lines: list[str] = []
        self._size_bytes = 0
        self._ready = asyncio.Event()

    def offer(self, line: str) -> None:
        self._size_bytes += len(line)
        self.overrun |= self._size_bytes > _MAX_VIEWER_BYTES
        if not self.overrun:
            self._lines.append(line)
        self._ready.set()

    async def take(self, patience_s: float) -> list[str]:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._ready.wait()
        self._ready.clear()
        lines, self._lines, self._size_bytes = self._lines, [], 0
        return lines


class Mirror:
    """Inside a daemon, `home` is its station, which is told by `note` alone, whatever a broker says of it.

    Other stations' details are then fetched only while a page shows them."""

    def __init__(self, home: str | None) -> None:
        self.home = home
        self.stations: dict[str, Station] = {}
        self.problem: str | None = "Connecting to the broker."
        self._viewers: set[Viewer] = set()
        self._viewers_changed = asyncio.Event()
        self._client: Client | None = None
        self._awaited: dict[tuple[str, str | None], asyncio.Future[bytes]] = {}

    async def run(self, config: MqttConfig) -> None:
        await stay_connected(config, "dashboard", self._session, self._report)

    def _report(self, problem: str | None) -> None:
        self.problem = problem

    async def _session(self, client: Client) -> None:
        self._client = client
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._follow(client))
                async for message in client.messages:
                    self._receive(message.topic.value, message.payload, bool(message.retain))
        finally:
            self._client = None

    async def _follow(self, client: Client) -> None:
        await client.subscribe([(f"gsd/+/{topic}", 0) for topic in _OVERVIEW])
        if self.home is None:
            await client.subscribe([(f"gsd/+/{topic}", 0) for topic in _DETAIL] + [("gsd/+/reply", 1)])
            return
        followed: set[str] = set()
        while True:
            self._viewers_changed.clear()
            shown = {viewer.station for viewer in self._viewers if viewer.station} - {self.home}
            wanted = {f"gsd/{name}/{topic}" for name in shown for topic in _DETAIL}
            if wanted - followed:
                await client.subscribe([(topic, 0) for topic in sorted(wanted - followed)])
            if followed - wanted:
                await client.unsubscribe(sorted(followed - wanted))
            for name, station in self.stations.items():
                if name not in shown and name != self.home:
                    kept = {topic: update for topic, update in station.latest.items() if topic in _OVERVIEW}
                    self.stations[name] = Station(name, kept)
            followed = wanted
            await self._viewers_changed.wait()

    def _receive(self, full_topic: str, payload: bytes, retained: bool) -> None:
        name, _, topic = full_topic.removeprefix("gsd/").partition("/")
        if name == self.home or not re.fullmatch(STATION_NAME, name):
            return
        # Anyone may have published this, so only what fits the topic's model goes on.
        with contextlib.suppress(ValidationError):
            if topic == "reply":
                waiter = self._awaited.get((name, Reply.model_validate_json(payload).request_id))
                if waiter and not waiter.done():
                    waiter.set_result(payload)
            elif topic == "status" and payload in (b"online", b"offline"):
                self.note_status(name, payload.decode())
            elif topic == "status" and not payload:
                self.note_status(name, "gone")
                self.stations.pop(name, None)
            elif topic in TOPICS and len(payload) <= _MAX_PAYLOAD_BYTES:
                message = TOPICS[topic][0].model_validate_json(payload)
                self.note(name, topic, message, _age_s(message) if retained else 0.0)

    def note_status(self, name: str, status: str) -> None:
        self._keep(_Update(name, "status", f'"{status}"', time.monotonic()))

    def note(self, name: str, topic: str, message: Message, age_s: float = 0.0) -> None:
        station = self._keep(update := _Update(name, topic, message.model_dump_json(), time.monotonic() - age_s))
        if station is None or topic not in _RECENT:
            return
        recent = station.recent[topic]
        if isinstance(message, Track) and recent and _begins_anew(message, recent[-1]):
            recent.clear()
        recent.append(update)
        if len(recent) > _RECENT[topic]:
            if topic == "track":
                station.recent[topic] = deque(list(recent)[::2])
            else:
                recent.popleft()

    def _keep(self, update: _Update) -> Station | None:
        if update.station not in self.stations:
            if len(self.stations) >= _MAX_STATIONS and update.station != self.home:
                return None
            self.stations[update.station] = Station(update.station)
        station = self.stations[update.station]
        if update.topic not in _RECENT:
            station.latest[update.topic] = update
        for viewer in self._viewers:
            if update.topic in _OVERVIEW or viewer.station == update.station:
                viewer.offer(update.to_json())
        return station

    @contextlib.contextmanager
    def watching(self, name: str | None) -> Iterator[Viewer]:
        """All that is known of that station and the overview of the others, then each change."""
        viewer = Viewer(name)
        for station in self.stations.values():
            updates = [
                update for update in station.latest.values() if station.name == name or update.topic in _OVERVIEW
            ]
            if station.name == name:
                updates += [update for stream in station.recent.values() for update in stream]
            for update in updates:
                viewer.offer(update.to_json())
        self._viewers.add(viewer)
        self._viewers_changed.set()
        try:
            yield viewer
        finally:
            self._viewers.discard(viewer)
            self._viewers_changed.set()

    async def command(self, station: str, name: str, payload: bytes) -> Reply:
        """Send a command over the broker and wait for its reply."""
        if self._client is None or station not in self.stations or not self.stations[station].live:
            return refusal(name, payload, self.problem or f"The station {station} is not online.")
        try:
            fields = {**json.loads(payload or b"{}")}
        except (ValueError, TypeError, RecursionError):
            return refusal(name, payload, "The body must be a JSON object.")
        key = (station, os.urandom(12).hex())
        self._awaited[key] = waiter = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(ANSWER_S + 2):
                request = json.dumps(fields | {"request_id": key[1]})
                if reason := await self._client.offer(f"gsd/{station}/command/{name}", request, qos=1):
                    return refusal(name, payload, reason)
                reply = Reply.model_validate_json(await waiter)
        except (TimeoutError, aiomqtt.MqttError):
            return refusal(name, payload, f"No answer came from {station}. It may still carry this out.")
        finally:
            del self._awaited[key]
        return reply.model_copy(update={"request_id": refusal(name, payload, "").request_id})


def _age_s(message: Message) -> float:
    """How long the broker has held a state, if the station's clock and ours can both be believed."""
    if not isinstance(message, State) or message.speed != 1:
        return 0.0
    age_s = time.time() - message.time.timestamp()
    return age_s if 0 < age_s < 2 * message.interval_s else 0.0


def _begins_anew(track: Track, last: _Update) -> bool:
    before = Track.model_validate_json(last.data)
    return before.norad_id != track.norad_id or not 0 <= track.time.timestamp() - before.time.timestamp() < 600
