"""The station, put together: elements → schedule → contact → devices, with the store and the publisher beside them."""

import asyncio
import contextlib
import gc
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Protocol

from drivers.devices import DeviceError
from drivers.ports import Opener
from gsd.api.gateway import Publisher
from gsd.clock import Clock
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.identify.candidates import searches, station_library
from gsd.orbit.earth import DAY_S
from gsd.orbit.library import ElementLibrary
from gsd.packet.ax25 import decode, describe
from gsd.plan.schedule import Contact
from gsd.plan.table import build_table
from gsd.station.contact import ContactRunner
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import LiveState
from gsd.station.core.programs import Hooks, RunProgram, run_program
from gsd.station.core.saved_state import StateStore
from gsd.station.core.systemd import Watchdog
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.devices.build import build_devices
from gsd.station.devices.equipment import Equipment, Leads
from gsd.station.devices.health import Health
from gsd.station.devices.interlock import Interlock, SendingRules
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.power import Power, Switch, switch_by_programs
from gsd.station.devices.receiver import FrameListeners, Receiver, hear
from gsd.station.devices.safe_ending import LONGEST_S, SafeEnding
from gsd.station.devices.selftest import try_settings
from gsd.station.devices.tnc_restart import TncRestart
from gsd.station.devices.transmitter import Keying, Transmitter
from gsd.station.devices.tuning import Tuning
from gsd.station.element_watch import ElementWatch
from gsd.station.evidence import Evidence
from gsd.station.history import History
from gsd.station.housekeeping import Housekeeping
from gsd.station.identification import Identification
from gsd.station.jobs.capture import Capture
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_events import FileEvents
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.job import Job
from gsd.station.jobs.lend import Lending
from gsd.station.jobs.modes import ModeChanges
from gsd.station.jobs.runner import JobRunner
from gsd.station.jobs.sids import Sids, SidsJob
from gsd.station.jobs.ui_frames import FrameQueue
from gsd.station.operator.drop_folder import DropFolder
from gsd.station.operator.entry_commands import EntryCommands
from gsd.station.operator.gateway import QueuedGateway
from gsd.station.operator.handler import Handler
from gsd.station.operator.mail import MailCommands
from gsd.station.operator.pass_commands import PassCommands
from gsd.station.operator.pass_reporter import PassReporter
from gsd.station.operator.plan_uploads import PlanUploads
from gsd.station.operator.reporter import StateReporter
from gsd.station.operator.sending_commands import SendingCommands
from gsd.station.operator.transfer_reporter import TransferReporter
from gsd.station.planning import Planning
from gsd.station.refiling import refile
from gsd.station.sequencer import Sequencer
from gsd.station.tables import Tables
from gsd.station.wishes import WishList, waiting_work
from gsd.store.database import Database, StoreError
from gsd.store.journal import Journal
from gsd.store.mailbox import Mailbox
from gsd.telemetry.text import HEARD_BACK, is_heard_back

_ROTOR_S = 1.5
_FLUSH_S = 2.0
STOP_S = LONGEST_S + _ROTOR_S + _FLUSH_S
"""The longest that a stop takes, if every step runs out of time."""


class _Part(Protocol):
    async def run(self) -> None: ...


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
        library: ElementLibrary | None = None,
        *,
        openers: Mapping[str, Opener] | None = None,
        switch: Switch | None = None,
        run_hook: RunProgram = run_program,
        speed: Callable[[], float] = lambda: 1.0,
    ) -> None:
        self._config = config
        self._live = live = LiveState()
        self.alerts = alerts = Alerts(clock, publisher)
        self._watchdog = watchdog = Watchdog()
        self._listeners = listeners = FrameListeners()

        # What is kept.
        self._database = database = Database.open(state_dir)
        self._disk = disk = DiskWriter(state_dir, alerts)
        journal, mailbox = Journal(database), Mailbox(database, state_dir, config.retention)
        files = FileExchange(config.station.callsign, config.satellite, config.transfers, mailbox)
        self._state_store = state_store = StateStore(state_dir, journal, disk)
        try:
            refile(config, files.mailbox, state_store)
        except (StoreError, OSError) as error:
            disk.failed(error)  # The next start tries again.
        if not config.network.enabled:
            state_store.saved.assignment = None
        self._time = time = Timekeeper(clock, state_store, alerts)
        frames = FrameQueue(journal, disk, time, alerts, publisher)
        hooks = Hooks(config.hooks, state_store, alerts, run_hook)
        history = History(journal, disk, alerts, publisher, hooks, live, has_tnc=config.tnc is not None)
        # The way out of a contact needs these, so they outlast the other tasks.
        self._lasting: list[_Part] = [hooks, disk, watchdog]

        # The devices, and the one door to the transmitter.
        self._devices = devices = build_devices(config, openers, live.drops)
        power = Power(config.energy, switch or switch_by_programs(config.energy), live, time, state_store, alerts)
        interlock = Interlock(SendingRules.of(config), live, time, state_store, power)
        self._transmitter = transmitter = Transmitter(
            Keying.of(config), devices, live, interlock, power, lambda frame: self._passes.frame("up", frame)
        )
        health = partial(Health, live=live, alerts=alerts, publisher=publisher)
        radio_health = health("radio", config.radio.driver)
        tuning = Tuning(config.radio, devices.radio, live, transmitter, clock, radio_health, watchdog)
        self._pointing = pointing = receiver = restart = None
        if config.rotor and devices.rotor:
            rotor_health = health("rotor", config.rotor.driver)
            self._pointing = pointing = Pointing(config.rotor, devices.rotor, live, clock, rotor_health, watchdog)
        if devices.tnc:
            ports = tuple(sorted({mode.tnc_port for each in config.satellite for mode in each.all_modes}))
            receiver = Receiver(devices.tnc, ports, live, listeners, health("tnc", "kiss"), watchdog)
            self._lasting.append(receiver)
            if config.tnc and config.tnc.restart:
                self._lasting.append(restart := TncRestart(config.tnc.restart, devices.tnc, live, alerts, run_hook))
        self._restart = restart
        modems = None
        if devices.modems:
            from gsd.station.devices.modem import Modems  # Other stations save the memory.

            modems = Modems(devices.modems, live, partial(hear, live, listeners), health("modem", "kiss"))
            self._lasting.append(modems)
        self._ending = ending = SafeEnding(live, transmitter, tuning, hooks, power, alerts)
        wakes = [each.wake for each in (tuning, pointing, receiver, restart, modems) if each]
        equipment = Equipment(Leads.of(config), live, power, ending, pointing, wakes, self._quick_test)

        # From elements to a schedule, and from the schedule to contacts and their jobs.
        library = library or station_library(config, state_dir, clock)
        wishes = WishList(
            files.mailbox,
            state_store,
            power,
            time,
            alerts,
            lambda: planning.replan(),
            partial(waiting_work, frames, files),
        )
        candidates = Identification(
            config.station, config.satellite, partial(searches, config, state_dir), alerts, publisher
        )
        evidence = Evidence(candidates, config.radio.downlink_offset_hz, live, time, disk)
        planning: Planning = Planning(config, library, wishes, time, state_store, history, watchdog, candidates.resolve)
        elements = ElementWatch(config.elements, library, planning, time, alerts)
        tables = Tables(config.radio, partial(build_table, config), live, clock, state_store, alerts)
        file_events = FileEvents(library if config.elements.from_satellite else None, hooks, disk, alerts)
        tables.on_measured += [evidence.measured]
        planning.on_change += [candidates.tell]
        jobs: list[Job] = [tables, evidence]
        if config.tnc or modems:
            jobs += [Capture(state_dir, disk), *files.protocols, frames, ModeChanges(config.station.callsign)]
        telemetry = None
        if any(each.decoder for each in config.satellite):
            from gsd.station.jobs.telemetry import Decoding  # Other stations save the memory.

            telemetry = Decoding(state_dir, alerts, publisher)
            jobs += [telemetry.job]
            planning.on_change += [lambda: telemetry.recall_limits(planning.satellites)]
        sids = Sids(config.sids, config.station, journal, disk, alerts) if config.sids else None
        jobs += [SidsJob(sids)] if sids else []
        open_channel = partial(Channel, transmitter, interlock, listeners, clock, live.drops, file_events)
        runner = ContactRunner(live, time, equipment, tables, JobRunner(jobs, open_channel, alerts), history, watchdog)
        sequencer = Sequencer(live, time, planning, equipment, runner)

        # Commands in, state out.
        handler = Handler(
            planning,
            MailCommands(planning, files, state_store),
            pass_commands := PassCommands(planning, sequencer, pointing, state_store),
            EntryCommands(planning, sequencer, pass_commands, live, state_store),
            SendingCommands(planning, frames, state_store, ending, pointing),
        )
        self.gateway = QueuedGateway(
            handler, files, planning, tables, clock, file_events, alerts, telemetry.store if telemetry else None
        )
        self._reporter = reporter = StateReporter(publisher, live, planning, interlock, power, alerts, speed)
        self._passes = passes = PassReporter(publisher, live, time, planning)
        transfers = TransferReporter(files, database, planning, disk, alerts, publisher, speed)
        time.on_change += [planning.replan]
        handler.on_done += [transfers.refresh]
        live.on_change += [passes.track, reporter.state, tables.keep_offset]
        planning.on_change += [elements.check, runner.wake.set, passes.plan, reporter.afresh, transfers.refresh]

        folder, lend_port = config.transfers.drop_folder, config.tnc and config.tnc.lend_port
        plans = PlanUploads(planning, files, alerts) if any(each.plan_upload for each in config.satellite) else None
        planning.on_change += [plans.wake.set] if plans else []
        parts: list[_Part | None] = [
            plans,
            *(tuning, pointing, planning, elements, sequencer, reporter, passes, transfers, self.gateway),
            Housekeeping(files, journal, frames, time, disk),
            sids,
            telemetry,
            Lending(lend_port, live, listeners, transmitter, alerts) if lend_port else None,
            DropFolder(folder, files, clock, alerts) if folder else None,
        ]
        self._parts = [part for part in parts if part is not None]

    async def run(self) -> None:
        """Until cancelled. However it ends, the devices are left safe."""
        lasting = [asyncio.create_task(part.run()) for part in self._lasting]
        try:
            with self._listeners.listening(self._hear):
                async with asyncio.TaskGroup() as tasks:
                    for part in self._parts:
                        tasks.create_task(part.run())
                    for each in lasting:
                        tasks.create_task(_watch(each))
        finally:
            # A task of its own, so that a signal which comes after a crash does not cut it short.
            stopping = asyncio.create_task(self._shut_down(lasting))
            while not stopping.done():
                with contextlib.suppress(asyncio.CancelledError):
                    await asyncio.shield(stopping)

    def _hear(self, port: int, frame: bytes) -> None:
        self._passes.frame("down", frame)
        if is_heard_back(decode(frame), self._config.station.callsign):
            self.alerts.event("heard_back", f"Our frame was {HEARD_BACK}: {describe(frame)}")
        if (active := self._live.active) and self._shows_the_time(active.contact, frame):
            self._time.heard_in(active.contact)

    def _shows_the_time(self, contact: Contact, frame: bytes) -> bool:
        """With a clock far off the elements are old, and then a pass can match only by chance."""
        age_days = abs(contact.start_s - contact.elements.epoch_s) / DAY_S
        if age_days > self._config.elements.max_age_days:
            return False
        if (heard := decode(frame)) is None:
            return bool(self._live.active and self._live.active.progress.answered)
        return not contact.satellite.calls or heard.source in contact.satellite.calls

    async def _quick_test(self, satellite: SatelliteConfig) -> None:
        with contextlib.suppress(DeviceError):
            async with self._transmitter.quiet():
                problem = await try_settings(self._config.radio, self._devices.radio, satellite)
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
        await asyncio.gather(self._ending.power_down(), *([self._restart.finish()] if self._restart else []))

    async def _stop_rotor(self) -> None:
        if self._pointing is not None and self._live.powered:
            # The bug that ends the daemon may strike here too, and the rest must still be done.
            with contextlib.suppress(Exception):
                async with asyncio.timeout(_ROTOR_S):
                    await self._pointing.make_safe()


async def _watch(task: asyncio.Task[None]) -> None:
    """Fail when it fails, but leave it running when cancelled."""
    await asyncio.shield(task)
