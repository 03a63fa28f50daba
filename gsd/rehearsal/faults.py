"""Faults for a soak: each begins at an edge, lasts a while, and may overlap any other."""

import asyncio
import contextlib
import errno
import math
import random
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from gsd.api.messages import FrameSeen, Message
from gsd.plan.schedule import Contact
from gsd.rehearsal.broker import BROKER_FAULTS, VirtualBroker
from gsd.rehearsal.stage import DAY_S, offer
from gsd.rehearsal.station import Rehearsal
from sim.faults import DEVICE_FAULTS, device_fault

DAEMON_FAULTS = ("reload", "stop", "kill", "boot", "boot-ahead", "boot-behind")
CLOCK_FAULTS = ("clock-forward", "clock-back")
SATELLITE_FAULTS = ("satellite-forgets", "satellite-reuses-numbers", "satellite-clock-back")
_WEIGHTS = (
    dict.fromkeys((*DEVICE_FAULTS, *BROKER_FAULTS, *CLOCK_FAULTS), 1.0)
    | dict.fromkeys(SATELLITE_FAULTS, 0.5)
    | {"disk-full": 3.0, "reload": 3.0, "stop": 2.0, "kill": 2.0, "boot": 0.4, "boot-ahead": 0.7, "boot-behind": 0.3}
)
# An operator who sees one of these may well reload, and the daemon must not forget what it knew.
_PROVOKING = (*CLOCK_FAULTS, "disk-full", "tnc-stalled")
_EDGES = {"rise": 2, "set": 2, "mid-frame": 4, "mid-write": 2, "in a stop": 2, "in the pass": 2, "any time": 4}


@dataclass
class Fault:
    kind: str
    edge: str
    start_s: float
    end_s: float = math.inf


class Faults:
    """An `Publisher` too, to see frames leave. Call `on_sync` in place of each fsync."""

    def __init__(self, show: Rehearsal, broker: VirtualBroker, chance: random.Random, *, restarts: bool) -> None:
        self._show = show
        self._broker = broker
        self._chance = chance
        self._weights = {kind: weight for kind, weight in _WEIGHTS.items() if restarts or kind not in DAEMON_FAULTS}
        self._waiting: dict[str, list[asyncio.Future[None]]] = {edge: [] for edge in _EDGES}
        self._cut_write = contextlib.ExitStack()
        self._holding_down = 0
        self._offered = 0
        self.before_forgetting: Callable[[], None] = lambda: None
        self.log: list[Fault] = []
        self.running = True
        self.dead_s: list[tuple[float, float]] = []
        """From each kill to the next start."""
        self._killed_s = math.inf

    def publish(self, topic: str, message: Message) -> None:
        if isinstance(message, FrameSeen) and message.direction == "up" and self._chance.random() < 0.05:
            self._reach("mid-frame")

    def on_sync(self, _: object) -> None:
        """The write fails half way, and the disk stays dead until the fault that waited for it has begun."""
        if self._waiting["mid-write"] and self._chance.random() < 0.3:
            self._reach("mid-write")
            self._cut_write.enter_context(self._show.disk_full())
            asyncio.get_running_loop().call_later(0.001, self._cut_write.close)
            raise OSError(errno.ENOSPC, "No space left on device")

    async def strike(self, contact: Contact) -> None:
        """One fault, in this contact or in the time that is left until it."""
        chance, show = self._chance, self._show
        (kind,) = chance.choices(list(self._weights), list(self._weights.values()))
        (edge,) = chance.choices(list(_EDGES), list(_EDGES.values()))
        near_s = chance.choice([0.3, 3, 30]) * chance.uniform(-1, 1)
        inside_s = chance.uniform(contact.start_s, contact.end_s)
        if edge in ("rise", "set"):
            await show.until((contact.start_s if edge == "rise" else contact.end_s) + near_s)
        elif edge in ("in the pass", "any time"):
            await show.until(inside_s if edge == "in the pass" else chance.uniform(show.world.utc_s(), contact.start_s))
        else:
            await show.until(chance.uniform(contact.start_s, inside_s) if chance.random() < 0.5 else contact.start_s)
            self._waiting[edge].append(reached := asyncio.get_running_loop().create_future())
            await asyncio.wait([reached], timeout=max(contact.end_s - show.world.utc_s(), 0))
            if not reached.done():
                self._waiting[edge].remove(reached)
                edge = "set"
            elif edge != "mid-write":
                await asyncio.sleep(chance.uniform(0, 0.4 if edge == "mid-frame" else 2))
        await self._run(kind, edge, contact)

    async def _run(self, kind: str, edge: str, contact: Contact) -> None:
        chance, world = self._chance, self._show.world
        duration_s = 1 + chance.expovariate(1 / chance.choice([5, 5, 20, 20, 90]))
        # Some last for a whole pass by the wrong clock.
        duration_s *= chance.choice([1, 5, 20]) if kind in CLOCK_FAULTS else 1
        self.log.append(fault := Fault(kind, edge, world.utc_s()))
        async with asyncio.TaskGroup() as tasks:
            if kind in _PROVOKING and "reload" in self._weights and chance.random() < 0.4:
                tasks.create_task(self._reload_after(chance.uniform(0, min(duration_s, 120)), contact))
            await self._inflict(kind, duration_s, contact.start_s - world.utc_s())
            fault.end_s = world.utc_s()

    async def _reload_after(self, wait_s: float, contact: Contact) -> None:
        await asyncio.sleep(wait_s)
        await self._run("reload", "in another fault", contact)

    def _reach(self, edge: str) -> None:
        if self._waiting[edge]:
            self._waiting[edge].pop(0).set_result(None)

    async def _inflict(self, kind: str, duration_s: float, to_rise_s: float) -> None:
        show, chance = self._show, self._chance
        if kind in SATELLITE_FAULTS:
            self._upset_satellite(kind)
        elif kind.startswith("boot"):
            await self._boot(kind, duration_s)
        elif kind in DAEMON_FAULTS:
            async with self._down(killed=kind == "kill"):
                await asyncio.sleep(0 if kind == "reload" else duration_s)
        else:
            if kind in CLOCK_FAULTS:
                way = 1 if kind == "clock-forward" else -1
                # The worst step is the one that makes a pass seem due.
                worst_s = [abs(to_rise_s)] * 3 * (to_rise_s * way > 30)
                broken = show.clock_off(way * chance.choice([30, 400, 2400, 3e6, *worst_s]))
            elif kind in BROKER_FAULTS:
                broken = self._broker.fault(kind)
            else:
                broken = show.disk_full() if kind == "disk-full" else device_fault(show.world, kind)
            with broken:
                await asyncio.sleep(duration_s)

    def _upset_satellite(self, kind: str) -> None:
        norad_id, satellite = next(iter(self._show.world.satellites.items()))
        if kind == "satellite-clock-back":
            satellite.set_clock_back(self._chance.choice([3600, 3 * DAY_S, 400 * DAY_S]))
            return
        self.before_forgetting()
        if kind == "satellite-forgets":
            satellite.forget_files()
            return
        in_use = max([*satellite.files.by_number, *satellite.server.parts], default=0)
        satellite.reuse_numbers()
        # Other stations' files soon take the numbers that ours had.
        for _ in range(20):
            self._offered += 1
            if offer(self._show, 20, f"other{self._offered}", norad_id, to="Q0FAR").number >= in_use:
                break

    async def _boot(self, kind: str, off_s: float) -> None:
        show = self._show
        # With no NTP ever, some hours ahead cannot be told from having been off for some hours.
        wrong_s = self._chance.choice([2400, DAY_S, 400 * DAY_S, 400 * DAY_S] if show.has_ntp else [400 * DAY_S])
        with contextlib.ExitStack() as until_set:
            async with self._down(killed=self._chance.random() < 0.5):
                await asyncio.sleep(off_s)
                show.clock.reboot()
                until_set.enter_context(show.clock_off({"boot-ahead": wrong_s, "boot-behind": -wrong_s}.get(kind, 0)))
            await asyncio.sleep(self._chance.uniform(5, 60 if kind == "boot" else 1500))

    @contextlib.asynccontextmanager
    async def _down(self, *, killed: bool) -> AsyncIterator[None]:
        """The daemon starts again when the last of these ends."""
        self._holding_down += 1
        self.running = False
        self._reach("in a stop")
        if killed:
            self._killed_s = min(self._killed_s, self._show.world.utc_s())
        await (self._show.kill() if killed else self._show.stop())
        yield
        self._holding_down -= 1
        if not self._holding_down:
            if self._killed_s < math.inf:
                self.dead_s.append((self._killed_s, self._show.world.utc_s()))
            self._killed_s = math.inf
            self._show.start()
            self.running = True
