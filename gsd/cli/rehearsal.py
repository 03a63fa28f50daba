"""The real daemon in a simulated world, for the demo, the tests and the benchmarks. Run it on a `PacedLoop`."""

import asyncio
import contextlib
import resource
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from pathlib import Path

from gsd.cli.simulation import satellite_spec, station_spec
from gsd.clock import SimulatedClock
from gsd.config.model import Config
from gsd.orbit.catalog import load_elements
from gsd.station.commands import Command, Reply
from gsd.station.daemon import Daemon
from gsd.station.messages import Event, Message
from gsd.station.outlet import Outlet
from sim.faults import DEVICE_FAULTS, device_fault
from sim.spec import SatelliteSpec, StationSpec
from sim.world import World

FAULTS = (*DEVICE_FAULTS, "disk-full", "clock-forward", "clock-back", "kill")


class Rehearsal:
    """`station` and `satellites` are the truth, where it is to differ from the config."""

    def __init__(
        self,
        config: Config,
        state_dir: Path,
        start_s: float,
        *,
        seed: int = 0,
        station: StationSpec | None = None,
        satellites: Sequence[SatelliteSpec] | None = None,
        ptys: bool = False,
        speed: Callable[[], float] = lambda: 30.0,
    ) -> None:
        if satellites is None:
            catalog = load_elements(*config.elements.sources)
            satellites = [satellite_spec(each, catalog.find(each.key)) for each in config.satellite]
        self.world = World(station or station_spec(config), satellites, start_s, seed)
        self.clock = SimulatedClock(start_s)
        self.config = config
        self.state_dir = state_dir
        self.outlets: list[Outlet] = []
        self.latest: dict[str, Message] = {}
        self.events = deque[Event](maxlen=2000)
        self.on_start: Callable[[Daemon], contextlib.AbstractContextManager[object]] = lambda _: (
            contextlib.nullcontext()
        )
        """What has to live as long as each daemon does."""
        self._ptys = ptys
        self._speed = speed

    def publish(self, topic: str, message: Message) -> None:
        self.latest[topic] = message
        if isinstance(message, Event):
            self.events.append(message)
        for outlet in self.outlets:
            outlet.publish(topic, message)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator["Rehearsal"]:
        self.state_dir.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as ptys:
            for name, wire in self.world.wires.items() if self._ptys else ():
                if port := self.config.ports.get(f"{name}.port"):
                    wire.serve_pty(Path(port))
                    ptys.callback(wire.unplug)
            try:
                async with asyncio.TaskGroup() as self._tasks:
                    world = self._tasks.create_task(self.world.run())
                    self.start()
                    yield self
                    await self.stop()
                    world.cancel()
            except ExceptionGroup as errors:
                raise errors.exceptions[0] if len(errors.exceptions) == 1 else errors from None

    def start(self) -> None:
        async def switch(on: bool) -> None:
            self.world.set_power(on)

        async def run(daemon: Daemon) -> None:
            with self.on_start(daemon):
                await daemon.run()

        openers = None if self._ptys else {name: wire.open for name, wire in self.world.wires.items()}
        self.daemon = Daemon(
            self.config,
            self.state_dir,
            self.clock,
            self,
            openers=openers,
            switch=switch if self.config.energy else None,
            speed=self._speed,
        )
        self._daemon_task = self._tasks.create_task(run(self.daemon))

    async def stop(self) -> None:
        """As SIGTERM does."""
        self._daemon_task.cancel()
        await asyncio.wait([self._daemon_task])

    async def until(self, utc_s: float) -> None:
        await asyncio.sleep(utc_s - self.world.utc_s())

    async def command(self, command: Command) -> Reply:
        return await asyncio.wrap_future(self.daemon.inlet.submit(command))

    async def fault(self, name: str, duration_s: float) -> None:
        """Inject one of `FAULTS`, and mend it after this long."""
        if name == "kill":
            # With no line and no disk, the daemon's last words reach nothing, as after kill -9.
            with _disk_full(), contextlib.ExitStack() as cut:
                for wire in self.world.wires.values():
                    wire.unplug()
                    cut.callback(wire.plug)
                await self.stop()
            await asyncio.sleep(duration_s)
            self.start()
            return
        if name.startswith("clock"):
            broken = self._clock_off(
                self.world.chance.choice([30, 400, 7200, 3e6]) * (1 if name == "clock-forward" else -1)
            )
        else:
            broken = _disk_full() if name == "disk-full" else device_fault(self.world, name)
        with broken:
            await asyncio.sleep(duration_s)

    @contextlib.contextmanager
    def _clock_off(self, by_s: float) -> Iterator[None]:
        self.clock.step(by_s)
        self.clock.has_ntp = False
        try:
            yield
        finally:
            self.clock.step(-by_s)
            self.clock.has_ntp = True


@contextlib.contextmanager
def _disk_full() -> Iterator[None]:
    """The kernel refuses every write to a file by this process."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
