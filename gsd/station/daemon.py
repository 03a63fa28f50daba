"""The station, put together: elements → schedule → contact → devices, with the store and the publisher beside them."""

import asyncio
import contextlib
import gc
import sys
from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from drivers.devices import DeviceError
from drivers.ports import Opener
from gsd.api.gateway import Publisher
from gsd.clock import Clock
from gsd.config.model import Config
from gsd.orbit.earth import DAY_S
from gsd.orbit.library import ElementLibrary
from gsd.packet.ax25 import decode
from gsd.plan.schedule import Contact
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import LiveState
from gsd.station.core.programs import Hooks, RunProgram, run_program
from gsd.station.core.saved_state import StateStore
from gsd.station.core.systemd import Watchdog
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import WakeEvent
from gsd.station.devices.build import build_devices
from gsd.station.devices.health import Health
from gsd.station.devices.interlock import Interlock
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.power import Power, Switch, switch_by_programs
from gsd.station.devices.receiver import FrameListeners, Receiver
from gsd.station.devices.safe_ending import LONGEST_S, SafeEnding
from gsd.station.devices.selftest import try_settings
from gsd.station.devices.transmitter import Transmitter
from gsd.station.devices.tuning import Tuning
from gsd.station.history import History
from gsd.station.jobs.file_events import FileEvents
from gsd.station.jobs.lend import Lending
from gsd.station.jobs.runner import Jobs
from gsd.station.jobs.sids import Sids
from gsd.station.jobs.ui_frames import FrameQueue
from gsd.station.operator.drop_folder import DropFolder
from gsd.station.operator.gateway import QueuedGateway
from gsd.station.operator.handler import Handler
from gsd.station.operator.reporter import Reporter
from gsd.station.operator.transfer_reporter import TransferReporter
from gsd.station.planning import Planning
from gsd.station.sequencer import Sequencer
from gsd.station.tables import Tables
from gsd.store.database import Database
from gsd.store.journal import Journal
from gsd.store.mailbox import Mailbox

_ROTOR_S = 1.5
_FLUSH_S = 2.0
STOP_S = LONGEST_S + _ROTOR_S + _FLUSH_S
"""The longest that a stop takes, if every step runs out of time."""

_Task = Callable[[], Coroutine[Any, Any, None]]


def favour_the_loop() -> None:
    """Keep the tracking tick on time while a thread plans. For a process that has finished its imports."""
    # The collector holds the interpreter's lock, and need not look at modules again.
    gc.freeze()
    sys.setswitchinterval(0.001)


class Daemon:
    """Make it inside the loop that will run it. The keyword arguments are for a simulated station."""

    def __init__(
        self,
        config: Config,
        state_dir: Path,
        clock: Clock,
        publisher: Publisher,
        *,
        openers: Mapping[str, Opener] | None = None,
        switch: Switch | None = None,
        run_hook: RunProgram = run_program,
        speed: Callable[[], float] = lambda: 1.0,
    ) -> None:
        self._config = config
        self._live = live = LiveState()
        self._tasks: list[_Task] = []
        self._device_wakes: list[WakeEvent] = []
        self.alerts = alerts = Alerts(clock, publisher)
        self._watchdog = watchdog = Watchdog()
        listeners = FrameListeners()

        # What is kept.
        self._database = database = Database.open(state_dir)
        self._disk = disk = DiskWriter(state_dir, alerts)
        journal, mailbox = Journal(database), Mailbox(database, state_dir, config)
        self._state_store = state_store = StateStore(state_dir, journal, disk)
        if not config.network.enabled:
            state_store.saved.assignment = None
        history = History(journal, disk, alerts, publisher, has_tnc=config.tnc is not None)
        self._time = time = Timekeeper(clock, state_store)
        frames = FrameQueue(journal, disk, time, alerts)
        hooks = Hooks(config.hooks, state_store, alerts, run_hook)
        # The way out of a contact needs these, so they outlast the other tasks.
        self._lasting: list[_Task] = [hooks.run, disk.run, watchdog.run]

        # The devices, and the one door to the transmitter.
        self._devices = devices = build_devices(config, openers, live.drops)
        power = Power(config.energy, switch or switch_by_programs(config.energy), live, time, state_store, alerts)
        interlock = Interlock(config, live, time, state_store, power)
        self._transmitter = transmitter = Transmitter(
            config, devices.tnc, live, interlock, power, lambda frame: reporter.frame("up", frame)
        )
        health = partial(Health, live=live, alerts=alerts, publisher=publisher)
        self._tuning = Tuning(
            config.radio, devices.radio, live, transmitter, clock, health("radio", config.radio.driver), watchdog
        )
        self._add_device(self._tuning)
        self._ending = ending = SafeEnding(live, transmitter, self._tuning, hooks, power, alerts)
        self._pointing = pointing = None
        if config.rotor and devices.rotor:
            self._pointing = pointing = Pointing(
                config.rotor, devices.rotor, live, clock, health("rotor", config.rotor.driver), watchdog
            )
            self._add_device(pointing)
        if devices.tnc:
            ports = tuple(sorted({mode.tnc_port for each in config.satellite for mode in each.all_modes}))
            self._add_device(Receiver(devices.tnc, ports, live, listeners, health("tnc", "kiss"), watchdog))

        # From elements to a schedule, and from the schedule to contacts.
        library = ElementLibrary(config.elements, state_dir, clock)
        planning = Planning(config, library, mailbox, time, state_store, power, history, alerts, watchdog)
        tables = Tables(config, live, clock, state_store, alerts)
        file_events = FileEvents(config, library, hooks, disk, alerts)
        jobs = Jobs(
            config,
            state_dir,
            clock,
            listeners,
            transmitter,
            interlock,
            mailbox,
            file_events,
            frames,
            tables,
            disk,
            alerts,
            live.drops,
        )
        self._reporter = reporter = Reporter(
            config, publisher, live, time, planning, interlock, state_store, power, pointing, history, alerts, speed
        )
        sequencer = Sequencer(
            config,
            live,
            time,
            planning,
            tables,
            jobs,
            power,
            pointing,
            self._quick_test,
            self._wake_devices,
            history,
            hooks,
            ending,
            reporter,
            alerts,
            watchdog,
        )

        # Commands in, state out.
        postroom = TransferReporter(config, database, mailbox, frames, planning, time, disk, alerts, publisher, speed)
        handler = Handler(config, mailbox, frames, planning, sequencer, pointing, state_store, time, ending)
        planning.on_change += [sequencer.wake.set, reporter.plan, postroom.refresh]

        def after_command() -> None:
            reporter.plan()
            postroom.refresh()

        self.gateway = QueuedGateway(
            handler, mailbox, planning, tables, power, state_store, clock, file_events, alerts, after_command
        )
        self._listening = listeners.listening(self._hear)
        self._tasks += [part.run for part in (planning, sequencer, reporter, postroom, self.gateway)]
        if config.sids:
            self._tasks.append(partial(Sids(config, live, journal, disk, clock, alerts).run, listeners))
        if config.tnc and config.tnc.lend_port:
            self._tasks.append(Lending(config.tnc.lend_port, live, listeners, transmitter, alerts).run)
        if folder := config.transfers.drop_folder:
            self._tasks.append(DropFolder(config.transfers, folder, mailbox.outbox, clock, alerts).run)

    async def run(self) -> None:
        """Until cancelled. However it ends, the devices are left safe."""
        lasting = [asyncio.create_task(task()) for task in self._lasting]
        try:
            with self._listening:
                async with asyncio.TaskGroup() as tasks:
                    for task in self._tasks:
                        tasks.create_task(task())
                    for each in lasting:
                        tasks.create_task(_watch(each))
        finally:
            # A task of its own, so that a signal which comes after a crash does not cut it short.
            stopping = asyncio.create_task(self._shut_down(lasting))
            while not stopping.done():
                with contextlib.suppress(asyncio.CancelledError):
                    await asyncio.shield(stopping)

    def _add_device(self, part: Tuning | Pointing | Receiver) -> None:
        (self._lasting if isinstance(part, Receiver) else self._tasks).append(part.run)
        self._device_wakes.append(part.wake)

    def _wake_devices(self) -> None:
        for wake in self._device_wakes:
            wake.set()

    def _hear(self, port: int, frame: bytes) -> None:
        self._reporter.frame("down", frame)
        if (active := self._live.active) and self._shows_the_time(active.contact, frame):
            self._time.heard_in(active.contact)

    def _shows_the_time(self, contact: Contact, frame: bytes) -> bool:
        """With a clock far off the elements are old, and then a pass can match only by chance."""
        age_days = abs(contact.start_s - contact.elements.epoch_s) / DAY_S
        if age_days > self._config.elements.max_age_days or (heard := decode(frame)) is None:
            return False
        pacsat = contact.satellite.pacsat
        return pacsat is None or heard.source in (pacsat.broadcast, pacsat.bbs)

    async def _quick_test(self, contact: Contact) -> None:
        """Devices that do not answer raise their own alerts."""
        self._wake_devices()
        with contextlib.suppress(DeviceError):
            async with self._transmitter.quiet():
                problem = await try_settings(self._config.radio, self._devices.radio, contact.satellite)
            self.alerts.update("selftest", problem and f"Before the next contact: {problem}")

    async def _shut_down(self, lasting: list[asyncio.Task[None]]) -> None:
        self._watchdog.stopping(STOP_S)
        try:
            await self._leave_safe()
        finally:
            for task in lasting:
                task.cancel()
            await asyncio.wait(lasting)
            self._devices.close()
            self._time.utc_s()
            self._state_store.save()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FLUSH_S):
                    await self._disk.flush()
            self._reporter.state(stopped=True)
            self._database.close()

    async def _leave_safe(self) -> None:
        self._ending.stop_sending()
        await self._stop_rotor()
        await self._ending.leave_contact()
        await self._ending.power_down()

    async def _stop_rotor(self) -> None:
        if self._pointing is not None and self._live.powered:
            # The bug that ends the daemon may strike here too, and the rest must still be done.
            with contextlib.suppress(Exception):
                async with asyncio.timeout(_ROTOR_S):
                    await self._pointing.make_safe()


async def _watch(task: asyncio.Task[None]) -> None:
    """Fail when it fails, but leave it running when cancelled."""
    await asyncio.shield(task)
