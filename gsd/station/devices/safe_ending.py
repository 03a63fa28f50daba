"""The one way out of a contact, whatever ends it: its time, a command, a reload, a signal or a bug.

In order: nothing more to the TNC, wait until it is empty, make the radio safe, run the hooks, power down. A step that
runs out of time is told, and does not hold up the next.
"""

import asyncio
import contextlib

from gsd.logs import log
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import LiveState
from gsd.station.core.programs import Hooks
from gsd.station.devices.power import SWITCH_S, Power
from gsd.station.devices.transmitter import Transmitter
from gsd.station.devices.tuning import Tuning

# Two of the longest frames at 300 bit/s.
_EMPTY_S = 20.0
_RADIO_S = 3.0
_HOOKS_S = 30.0
LONGEST_S = _EMPTY_S + _RADIO_S + _HOOKS_S + SWITCH_S


class SafeEnding:
    def __init__(
        self, live: LiveState, transmitter: Transmitter, tuning: Tuning, hooks: Hooks, power: Power, alerts: Alerts
    ) -> None:
        self._live = live
        self._transmitter = transmitter
        self._tuning = tuning
        self._hooks = hooks
        self._power = power
        self._alerts = alerts

    def stop_sending(self) -> None:
        self._live.active = None

    async def wait_until_empty(self, limit_s: float) -> bool:
        """Whether the TNC has sent all that it was given."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(limit_s), self._transmitter.quiet():
                return True
        return False

    async def leave_contact(self) -> None:
        """As far as starting the `set` hook. The next contact may follow with the power still on."""
        self.stop_sending()
        try:
            if self._live.powered:
                await self._make_radio_safe()
        except Exception:
            log.exception("radio_not_released")
        self._hooks.fire_set()

    async def power_down(self, spare_s: float = _HOOKS_S) -> None:
        """A slow hook must not cost the next contact, which leaves `spare_s`."""
        await self._hooks.finish(min(spare_s, _HOOKS_S))
        await self._power.switch_off()

    async def _make_radio_safe(self) -> None:
        problem = "The TNC may still hold frames, so the radio is left on the uplink."
        try:
            async with asyncio.timeout(_EMPTY_S) as limit, self._transmitter.quiet():
                problem = "The radio did not answer in time, and may be left as it was in the contact."
                limit.reschedule(asyncio.get_running_loop().time() + _RADIO_S)
                await self._tuning.make_safe()
        except TimeoutError:
            self._alerts.event("radio_not_released", problem, "warning")
