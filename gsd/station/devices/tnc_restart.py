"""End a modem that has stalled. Nothing else keeps it from sending what it holds when it wakes."""

import asyncio
import math
from collections.abc import Sequence

from drivers.devices import Tnc
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import LiveState
from gsd.station.core.programs import RunProgram
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.devices.health import IDLE_POLL_S

_LOOK_S, _IDLE_LOOK_S = 0.2, 5.0
# One that holds no frame does no harm, and may only be on a busy computer.
_PATIENCE_S = 15.0
# No longer than a stop waits for the hooks.
_PROGRAM_S = 30.0
# After a restart that did not help.
_AGAIN_S = 10.0


class StallWatch:
    def __init__(self, tnc: Tnc) -> None:
        self._tnc = tnc
        self._since_s = math.inf

    @property
    def holds_frames(self) -> bool:
        return self._tnc.idle_at_s == math.inf

    def reason_to_end(self) -> str | None:
        problem = self._tnc.problem
        self._since_s = min(self._since_s, monotonic_s()) if problem else math.inf
        return problem if self.holds_frames or monotonic_s() >= self._since_s + _PATIENCE_S else None


class TncRestart:
    """Runs `tnc.restart`."""

    def __init__(self, command: Sequence[str], tnc: Tnc, live: LiveState, alerts: Alerts, run: RunProgram) -> None:
        self._command = command
        self._tnc = tnc
        self._watch = StallWatch(tnc)
        self._live = live
        self._alerts = alerts
        self._run = run
        self._turn = asyncio.Lock()
        self.wake = WakeEvent()

    async def run(self) -> None:
        again_s = -math.inf
        while True:
            if not self._tnc.problem:
                again_s = -math.inf
                if self._live.tnc_ready:
                    self._alerts.update("tnc_restart", None)
            if self._watch.reason_to_end() and self._live.powered and monotonic_s() >= again_s:
                async with self._turn:
                    await self._restart()
                again_s = monotonic_s() + (_AGAIN_S if self._live.active else IDLE_POLL_S)
            await self.wake.wait(_LOOK_S if self._live.active or self._watch.holds_frames else _IDLE_LOOK_S)

    async def finish(self) -> None:
        """Wait for a restart that has begun, and begin no other. Cut short, it could leave no modem running."""
        await self._turn.acquire()

    async def _restart(self) -> None:
        self._alerts.event("tnc_restarted", "The TNC has stalled, so tnc.restart is run.", "warning")
        failure = await self._run(self._command, _PROGRAM_S, {"event": "tnc_restart"})
        self._alerts.update("tnc_restart", failure and f"tnc.restart failed: {failure}", "warning")
