"""Keep the TNC ready, and hand each frame that it hears to whoever listens."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Iterator

from drivers.devices import DeviceError, Tnc
from gsd.packet.ax25 import decode
from gsd.station.core.live_state import LiveState
from gsd.station.core.systemd import Watchdog
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.devices.health import RETRY_S, ROUND_S, Health

Listener = Callable[[int, bytes], None]
"""Takes a KISS port and a frame, and returns at once."""

# KISS never says that a TNC was reset, so its settings are repeated this often in a contact.
_REMIND_S = 3.0


class FrameListeners:
    """Everyone who wants the frames heard."""

    def __init__(self) -> None:
        self._listeners: list[Listener] = []

    @contextlib.contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def hear(self, port: int, frame: bytes) -> None:
        for listener in self._listeners:
            listener(port, frame)


class Receiver:
    def __init__(
        self,
        tnc: Tnc,
        ports: tuple[int, ...],
        live: LiveState,
        listeners: FrameListeners,
        health: Health,
        watchdog: Watchdog,
    ) -> None:
        self._tnc = tnc
        self._ports = ports
        self._live = live
        self._listeners = listeners
        self._health = health
        self._watchdog = watchdog
        self.wake = WakeEvent()

    async def run(self) -> None:
        while True:
            wait_s = math.inf
            if self._live.powered:
                try:
                    await self._serve()
                except* DeviceError as errors:
                    # Before Python 3.13 a task group loses a cancellation that coincides with a failure.
                    if (task := asyncio.current_task()) and task.cancelling():
                        raise asyncio.CancelledError from None
                    self._live.tnc_ready = False
                    if self._live.powered:
                        self._health.fault(str(errors.exceptions[0]))
                    wait_s = RETRY_S if self._live.active else self._health.idle_wait_s
            if not self._live.powered:
                self._live.tnc_ready = False
                self._health.off()
            await self._rest(min(wait_s, self._health.idle_wait_s))

    async def _serve(self) -> None:
        """Until the power goes or the TNC fails."""
        await self._prepare()
        async with asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self._listen())
            while self._live.powered:
                await self._rest(_REMIND_S if self._live.active else self._health.idle_wait_s)
                if self._live.powered:
                    await self._prepare()
            listening.cancel()

    async def _prepare(self) -> None:
        self._watchdog.promise("tnc", ROUND_S)
        await self._tnc.prepare(self._ports)
        problem = self._tnc.problem
        self._live.tnc_ready = problem is None
        if problem:
            self._health.fault(problem)
        else:
            self._health.ok()

    async def _rest(self, wait_s: float) -> None:
        self._watchdog.promise("tnc", wait_s + ROUND_S)
        await self.wake.wait(wait_s)

    async def _listen(self) -> None:
        while True:
            port, frame = await self._tnc.receive()
            # Beside the entry's own modem, every frame would be heard twice.
            if not self._live.modem_ready:
                hear(self._live, self._listeners, port, frame)


def hear(live: LiveState, listeners: FrameListeners, port: int, frame: bytes) -> None:
    if active := live.active:
        active.frames_heard += 1
        if not active.contact.satellite.calls or decode(frame):
            active.heard_at_s = monotonic_s()
    listeners.hear(port, frame)
