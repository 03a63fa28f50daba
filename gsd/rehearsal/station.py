"""The real daemon in a simulated world, for the demo, the tests and the benchmarks. Run it on a `PacedLoop`."""

import asyncio
import contextlib
import resource
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from pathlib import Path

from gsd.api.commands import Command, Reply
from gsd.api.gateway import Publisher
from gsd.api.messages import Event, Message
from gsd.clock import SimulatedClock
from gsd.config.model import Config
from gsd.orbit.catalog import load_elements
from gsd.rehearsal.world_spec import satellite_spec, station_spec
from gsd.station.core.programs import RunProgram, run_program
from gsd.station.daemon import Daemon
from sim.faults import DEVICE_FAULTS, device_fault
from sim.spec import SatelliteSpec, StationSpec
from sim.world import World

FAULTS = (*DEVICE_FAULTS, "disk-full", "clock-forward", "clock-back", "kill")


class _MortalDaemon(Daemon):
    """One that can be killed: it then does nothing for the devices, even if it had begun to."""

    killed = False
    _leaving: asyncio.Task[None] | None = None

    def kill(self) -> None:
        self.killed = True
        if self._leaving is not None:
            self._leaving.cancel()

    async def _leave_safe(self) -> None:
        self._ending.stop_sending()
        if not self.killed:
            self._leaving = asyncio.create_task(super()._leave_safe())
            await asyncio.wait([self._leaving])
            if not self.killed:
                self._leaving.result()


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
        has_ntp: bool = True,
        speed: Callable[[], float] = lambda: 30.0,
    ) -> None:
        if satellites is None:
            catalog = load_elements(*config.elements.sources)
            satellites = [satellite_spec(each, catalog.find(each.key)) for each in config.satellite]
        self.world = World(station or station_spec(config), satellites, start_s, seed)
        self.clock = SimulatedClock(start_s)
        self.config = config
        self.state_dir = state_dir
        self.publishers: list[Publisher] = []
        self.latest: dict[str, Message] = {}
        self.events = deque[Event](maxlen=2000)
        self.on_start: Callable[[Daemon], contextlib.AbstractContextManager[object]] = lambda _: (
            contextlib.nullcontext()
        )
        """What has to live as long as each daemon does."""
        self.run_hook: RunProgram = run_program
        self.has_ntp = self.clock.has_ntp = has_ntp
        """Whenever the clock is not at fault."""
        self._clock_faults = self._disk_faults = 0
        self._file_size_limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        self._ptys = ptys
        self._speed = speed

    def publish(self, topic: str, message: Message) -> None:
        self.latest[topic] = message
        if isinstance(message, Event):
            self.events.append(message)
        for publisher in self.publishers:
            publisher.publish(topic, message)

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
        self.daemon = _MortalDaemon(
            self.config,
            self.state_dir,
            self.clock,
            self,
            openers=openers,
            switch=switch if self.config.energy else None,
            run_hook=self.run_hook,
            speed=self._speed,
        )
        self._daemon_task = self._tasks.create_task(run(self.daemon))

    async def stop(self) -> None:
        """As SIGTERM does."""
        self._daemon_task.cancel()
        await asyncio.wait([self._daemon_task])

    async def kill(self) -> None:
        """As kill -9 does: with no disk, the daemon's last words reach nothing."""
        with self.disk_full():
            self.daemon.kill()
            await self.stop()

    async def until(self, utc_s: float) -> None:
        await asyncio.sleep(utc_s - self.world.utc_s())

    async def command(self, command: Command) -> Reply:
        return await asyncio.wrap_future(self.daemon.gateway.submit(command))

    async def fault(self, name: str, duration_s: float) -> None:
        """Inject one of `FAULTS`, and mend it after this long."""
        if name == "kill":
            await self.kill()
            await asyncio.sleep(duration_s)
            self.start()
            return
        if name.startswith("clock"):
            broken = self.clock_off(
                self.world.chance.choice([30, 400, 7200, 3e6]) * (1 if name == "clock-forward" else -1)
            )
        else:
            broken = self.disk_full() if name == "disk-full" else device_fault(self.world, name)
        with broken:
            await asyncio.sleep(duration_s)

    @contextlib.contextmanager
    def clock_off(self, by_s: float) -> Iterator[None]:
        self.clock.step(by_s)
        self.clock.has_ntp = False
        self._clock_faults += 1
        try:
            yield
        finally:
            self._clock_faults -= 1
            self.clock.step(-by_s)
            self.clock.has_ntp = self.has_ntp and not self._clock_faults

    @contextlib.contextmanager
    def disk_full(self) -> Iterator[None]:
        """The kernel refuses every write to a file by this process."""
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, self._file_size_limits[1]))
        self._disk_faults += 1
        try:
            yield
        finally:
            self._disk_faults -= 1
            if not self._disk_faults:
                resource.setrlimit(resource.RLIMIT_FSIZE, self._file_size_limits)
