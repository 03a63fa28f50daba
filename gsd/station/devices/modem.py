"""Run an entry's own modem for its contact, and keep a KISS connection to it."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from drivers.devices import DeviceError
from drivers.kiss import KissTnc
from drivers.ports import PortError
from gsd.config.modem import ModemConfig
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.devices.health import Health
from gsd.station.devices.modem_program import ModemProgram, running
from gsd.station.devices.tnc_restart import StallWatch

_LOOK_S = 0.1
_REMIND_S = 3.0
# GNU Radio is slow to start on a small computer.
_START_S = 30.0
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 15.0
# Ended in mid-frame, a modem may leave the radio keyed.
_EMPTY_S = 20.0


async def _connect(
    modem: ModemConfig, program: ModemProgram, tnc: KissTnc, ports: tuple[int, ...], wanted: Callable[[], bool]
) -> None:
    """Returns once it listens, or is no longer wanted."""
    give_up_s = monotonic_s() + _START_S
    while wanted():
        if ending := program.ending:
            raise DeviceError(ending)
        if monotonic_s() > give_up_s:
            raise TimeoutError(f"{modem.command[0]} does not listen on port {modem.port}. Check modem.port.")
        with contextlib.suppress(PortError):
            return await tnc.prepare(ports)
        await asyncio.sleep(_LOOK_S)


async def try_modem(modem: ModemConfig, tnc: KissTnc) -> str | None:
    """Start it, connect and end it. Returns what went wrong."""
    try:
        async with running(modem.command) as program:
            try:
                with contextlib.closing(tnc):
                    await _connect(modem, program, tnc, (0,), lambda: True)
            except (DeviceError, TimeoutError) as error:
                return f"{error} {program.last_words()}"
            return program.ending and f"{program.ending} {program.last_words()}"
    except DeviceError as error:
        return str(error)


@dataclass
class Modems:
    """It is no job, since a modem must outlast the jobs until it has sent what it holds."""

    tncs: Mapping[ModemConfig, KissTnc]
    live: LiveState
    hear: Callable[[int, bytes], None]
    health: Health

    def __post_init__(self) -> None:
        self.wake = WakeEvent()

    async def run(self) -> None:
        while True:
            if (active := self.live.active) and (modem := active.contact.satellite.modem):
                await self._keep_running(active, modem)
            else:
                self.health.off()
                await self.wake.wait(math.inf)

    async def _keep_running(self, active: ActiveContact, modem: ModemConfig) -> None:
        retry_s = _FIRST_RETRY_S
        while self.live.active is active:
            began_s = monotonic_s()
            try:
                async with running(modem.command) as program:
                    await self._use(active, modem, program)
            except DeviceError as error:
                self._fault(active, str(error))
                retry_s = _FIRST_RETRY_S if monotonic_s() > began_s + _START_S else retry_s
                await self.wake.wait(retry_s)
                retry_s = min(2 * retry_s, _LAST_RETRY_S)

    async def _use(self, active: ActiveContact, modem: ModemConfig, program: ModemProgram) -> None:
        tnc, ports = self.tncs[modem], tuple(sorted({mode.tnc_port for mode in active.contact.satellite.all_modes}))
        try:
            while True:
                try:
                    await _connect(modem, program, tnc, ports, lambda: self.live.active is active)
                    break
                except TimeoutError as error:
                    self._fault(active, f"{error} {program.last_words()}")
            if self.live.active is active:
                await self._serve(active, program, tnc, ports)
        except DeviceError as error:
            self.live.modem_ready = False
            await asyncio.sleep(2 * _LOOK_S)  # Its port closes a moment before it is seen to have ended.
            lost = f"{modem.command[0]} closed its KISS connection." if isinstance(error, PortError) else error
            raise DeviceError(f"{program.ending or lost} {program.last_words()}") from None
        finally:
            self.live.modem_ready = False
            tnc.close()
            for port, frame in tnc.unread():
                self.hear(port, frame)

    async def _serve(self, active: ActiveContact, program: ModemProgram, tnc: KissTnc, ports: tuple[int, ...]) -> None:
        listening, remind_s, watch = asyncio.create_task(self._listen(tnc)), -math.inf, StallWatch(tnc)
        try:
            while self.live.active is active:
                if listening.done():
                    listening.result()
                if ending := program.ending:
                    raise DeviceError(ending)
                if watch.reason_to_end():
                    raise DeviceError(f"{program.name} has stalled, or never finds the channel clear.")
                if monotonic_s() > remind_s:
                    remind_s = monotonic_s() + _REMIND_S
                    await tnc.prepare(ports)
                    self.live.modem_ready = True
                    if tnc.problem:
                        self._fault(active, f"{tnc.problem} {program.last_words()}")
                    else:
                        self.health.ok()
                await asyncio.wait([listening], timeout=2 * _LOOK_S)
            self.live.modem_ready = False
            give_up_s = monotonic_s() + _EMPTY_S
            while monotonic_s() < min(tnc.idle_at_s, give_up_s) and not listening.done() and not tnc.problem:
                await asyncio.sleep(_LOOK_S)
        finally:
            if not listening.cancel():
                listening.exception()

    async def _listen(self, tnc: KissTnc) -> None:
        while True:
            self.hear(*await tnc.receive())

    def _fault(self, active: ActiveContact, problem: str) -> None:
        self.health.fault(f"The modem of {active.contact.satellite.label} has failed. {problem}")
