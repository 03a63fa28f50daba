"""Decode the frames heard, publish and keep their fields, and watch the limits. The contact never waits for it."""

import asyncio
import contextlib
import math
import threading
from collections import deque
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from gsd.api.gateway import Publisher
from gsd.api.messages import Telemetry
from gsd.config.satellite import SatelliteConfig
from gsd.orbit.elements import Elements
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import ActiveContact
from gsd.station.core.programs import public_environment
from gsd.station.core.wake_event import WakeEvent
from gsd.station.jobs.channel import Channel
from gsd.store.database import StoreError
from gsd.store.telemetry import Sample, TelemetryStore
from gsd.telemetry.decoder import Decoder, DecoderError, Misfit
from gsd.times import format_time, to_datetime

_MAX_WAITING = 2000
_FLUSH_S = 2.0
_RETRY_S = 60.0
# Most satellites also send frames that their decoder is not for.
_MANY_MISFITS = 3
_KEPT = "The frames are in the capture, for `gsd frames`."


class _Heard(NamedTuple):
    active: ActiveContact
    time_s: float
    frame: bytes


class TelemetryJob:
    """It only takes the frames, which wait for `Decoding`."""

    def __init__(self) -> None:
        self.heard = deque[_Heard]()
        self.wake = WakeEvent()
        self.active: ActiveContact | None = None

    def applies(self, satellite: SatelliteConfig) -> bool:
        return satellite.decoder is not None

    async def run(self, channel: Channel) -> None:
        def hear(_: int, frame: bytes) -> None:
            if len(self.heard) >= _MAX_WAITING:
                channel.drop("frames that were captured, but that the decoder was too slow for")
            else:
                self.heard.append(_Heard(channel.active, round(channel.clock.utc_s(), 3), frame))
                self.wake.set()

        self.active = channel.active
        try:
            with channel.listening(hear):
                await asyncio.Future()
        finally:
            self.active = None
            self.wake.set()


class Decoding:
    """Runs as long as the daemon, so the last frames of a contact are decoded too."""

    def __init__(self, state_dir: Path, alerts: Alerts, publisher: Publisher) -> None:
        self.job, self.store = TelemetryJob(), TelemetryStore(state_dir)
        self._alerts = alerts
        self._publisher = publisher
        self._unsaved = deque[Sample](maxlen=_MAX_WAITING)
        self._to_save, self._saving = WakeEvent(), threading.Lock()
        self._recalled: dict[int, dict[str, tuple[float, object]]] = {}
        with contextlib.suppress(StoreError):
            self._recalled = self.store.latest()

    def recall_limits(self, satellites: Iterable[tuple[SatelliteConfig, Elements]]) -> None:
        """Once the entries' numbers are known: a restart does not mend a satellite."""
        numbered = [(entry, elements.norad_id) for entry, elements in satellites]
        for entry, norad_id in numbered:
            for name, (time_s, value) in self._recalled.get(norad_id, {}).items():
                self._watch(entry, time_s, {name: value})
        for _, norad_id in numbered:
            self._recalled.pop(norad_id, None)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_saving())
                while True:
                    if self.job.heard:
                        await self._decode_contact(self.job.heard[0].active)
                    else:
                        await self.job.wake.wait(math.inf)
        finally:
            # Nobody waits for it: making the devices safe comes first.
            asyncio.get_running_loop().run_in_executor(None, self._save_if_possible)

    def _save_if_possible(self) -> None:
        with contextlib.suppress(StoreError, OSError):
            self._save()

    def _save(self) -> None:
        with self._saving:
            samples = [self._unsaved.popleft() for _ in range(len(self._unsaved))]
            try:
                if samples:
                    self.store.add(samples)
            except (StoreError, OSError):
                self._unsaved.extendleft(reversed(samples))
                raise

    async def _decode_contact(self, active: ActiveContact) -> None:
        """The decoder's process lives only this long."""
        satellite, decoded, misfits = active.contact.satellite, False, 0
        decoder, key = Decoder(satellite.decoder or "", public_environment()), f"decoder/{satellite.label}"
        try:
            while self.job.heard[0].active is active if self.job.heard else self.job.active is active:
                if not self.job.heard:
                    await self.job.wake.wait(math.inf)
                    continue
                heard = self.job.heard.popleft()
                try:
                    fields = await asyncio.to_thread(decoder.decode, heard.frame)
                except Misfit as error:
                    if (misfits := misfits + 1) == _MANY_MISFITS and not decoded:
                        problem = f"The decoder {decoder.name} fits no frame of {satellite.label}: {error}. {_KEPT}"
                        self._alerts.update(key, problem, "warning")
                except DecoderError as error:
                    self._alerts.update(key, f"{satellite.label}: {error} {_KEPT}", "warning")
                else:
                    decoded = True
                    self._alerts.update(key, None)
                    self._tell(satellite, Sample(active.contact.norad_id, heard.time_s, active.contact.start_s, fields))
        finally:
            decoder.interrupt()
        await asyncio.to_thread(decoder.close)

    def _tell(self, satellite: SatelliteConfig, sample: Sample) -> None:
        time = to_datetime(sample.time_s)
        message = Telemetry(time=time, norad_id=sample.norad_id, name=satellite.label, fields=sample.fields)
        self._publisher.publish("telemetry", message)
        self._watch(satellite, sample.time_s, sample.fields)
        self._unsaved.append(sample)
        self._to_save.set()

    def _watch(self, satellite: SatelliteConfig, time_s: float, fields: Mapping[str, object]) -> None:
        for name in {limit.field for limit in satellite.limit}:
            if isinstance(value := fields.get(name), int | float):
                key = f"limit/{satellite.label}/{name}"
                broken = [each for each in satellite.limit if each.field == name and each.breach(value)]
                if worst := max(broken, key=lambda each: each.severity == "error", default=None):
                    problem = (
                        f"{satellite.label}: {name} was {value:.10g} at {format_time(time_s)}, {worst.breach(value)}."
                    )
                    self._alerts.update(key, problem, worst.severity)
                else:
                    self._alerts.update(key, None)

    async def _keep_saving(self) -> None:
        # Not through the disk writer, where a write that keeps failing would hold up the captures.
        while True:
            await self._to_save.wait(math.inf)
            try:
                await asyncio.to_thread(self._save)
            except (StoreError, OSError) as error:
                self._alerts.update("telemetry", f"Decoded fields are not being kept. {error}", "warning")
                self._to_save.set()
                await asyncio.sleep(_RETRY_S)
            else:
                self._alerts.update("telemetry", None)
                await asyncio.sleep(_FLUSH_S)
