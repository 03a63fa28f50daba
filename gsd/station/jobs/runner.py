"""The work of a contact. To add a kind of work, add a coroutine to `Jobs.run`."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

import structlog

from drivers.drops import Drops
from gsd.clock import Clock
from gsd.config.model import Config
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import ActiveContact
from gsd.station.devices.interlock import Interlock
from gsd.station.devices.receiver import FrameListeners
from gsd.station.devices.transmitter import Transmitter
from gsd.station.jobs.channel import AirChannel
from gsd.station.jobs.file_events import FileEvents
from gsd.station.jobs.modes import ModeChanges
from gsd.station.jobs.pacsat.job import PacsatJob
from gsd.station.jobs.ui_frames import FrameQueue
from gsd.station.operator.views import name_of
from gsd.station.tables import Tables
from gsd.store.captures import Heard, append_capture, capture_path
from gsd.store.mailbox import Mailbox

log = structlog.get_logger()

_CAPTURE_FLUSH_S = 5.0
_RESTART_S = 5.0


class Jobs:
    def __init__(
        self,
        config: Config,
        state_dir: Path,
        clock: Clock,
        listeners: FrameListeners,
        transmitter: Transmitter,
        interlock: Interlock,
        mailbox: Mailbox,
        file_events: FileEvents,
        frames: FrameQueue,
        tables: Tables,
        disk: DiskWriter,
        alerts: Alerts,
        drops: Drops,
    ) -> None:
        self._drops = drops
        self._config = config
        self._state_dir = state_dir
        self._clock = clock
        self._listeners = listeners
        self._transmitter = transmitter
        self._interlock = interlock
        self._mailbox = mailbox
        self._file_events = file_events
        self._frames = frames
        self._tables = tables
        self._disk = disk
        self._alerts = alerts

    async def run(self, active: ActiveContact) -> None:
        """Until cancelled."""
        satellite, norad_id = active.contact.satellite, active.contact.norad_id
        jobs: list[Callable[[], Awaitable[None]]] = [partial(self._tables.keep_correcting, active)]
        with contextlib.ExitStack() as listeners:
            if self._config.tnc is not None:
                jobs.append(partial(self._capture, active))
                if satellite.pacsat is not None:
                    on_event = partial(self._file_events.note, name_of(satellite, active.contact.elements), norad_id)
                    active.pacsat = PacsatJob(
                        self._config, satellite.pacsat, norad_id, self._mailbox, self._clock, self._drops, on_event
                    )
                    channel = self._channel(active)
                    listeners.enter_context(self._listeners.listening(channel.hear))
                    jobs.append(partial(active.pacsat.run, channel))
                if satellite.uplink_mhz is not None:
                    jobs.append(partial(self._frames.send_to, norad_id, self._channel(active)))
                if len(satellite.modes) > 1:
                    changes = ModeChanges(active, self._config.station.callsign, self._transmitter, self._clock)
                    listeners.enter_context(self._listeners.listening(changes.hear))
                    jobs.append(changes.run)
            async with asyncio.TaskGroup() as tasks:
                for job in jobs:
                    tasks.create_task(self._contained(job))

    def _channel(self, active: ActiveContact) -> AirChannel:
        return AirChannel(active, self._transmitter, self._interlock, self._clock)

    async def _contained(self, job: Callable[[], Awaitable[None]]) -> None:
        """Jobs read what strangers send. A bug in one must not end the tracking or the others."""
        while True:
            try:
                return await job()
            except Exception as error:
                log.exception("job_failed")
                self._alerts.update("internal", f"A job failed with {error!r}. This is a bug in gsd; the log has more.")
            if (task := asyncio.current_task()) and task.cancelling():
                return
            await asyncio.sleep(_RESTART_S)

    async def _capture(self, active: ActiveContact) -> None:
        path = capture_path(self._state_dir, active.contact.norad_id, max(active.contact.start_s, self._clock.utc_s()))
        heard: list[Heard] = []

        def hand_over() -> None:
            if heard:
                self._disk.later(partial(append_capture, path, heard.copy()))
                heard.clear()

        try:
            with self._listeners.listening(lambda port, frame: heard.append(Heard(self._clock.utc_s(), port, frame))):
                while True:
                    await asyncio.sleep(_CAPTURE_FLUSH_S)
                    hand_over()
        finally:
            hand_over()
