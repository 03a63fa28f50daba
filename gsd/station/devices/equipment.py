"""The devices as a whole, between contacts: tested, switched on and made ready, or parked and switched off."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.plan.changeover import changeover_s
from gsd.plan.energy import power_lead_s, power_tail_s
from gsd.station.core.live_state import LiveState
from gsd.station.core.wake_event import WakeEvent
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.power import Power
from gsd.station.devices.safe_ending import SafeEnding

# On top of the rotor's longest slew, for a controller that is slow to wake.
_SPARE_S = 10.0


@dataclass(frozen=True)
class Leads:
    """How long the devices need around a contact."""

    switches: bool
    """They are off in between."""
    slew_s: float
    """With less than this to go, the rotor may not reach the start of a pass."""
    lead_s: float
    """From `prepare` to the contact."""
    rest_needs_s: float
    """With the next contact nearer than this, the antenna stays where it is and the power stays on."""

    @classmethod
    def of(cls, config: Config) -> "Leads":
        gap_s = changeover_s(config)
        if config.energy is None:
            return cls(False, gap_s - _SPARE_S, gap_s + _SPARE_S, gap_s)
        return cls(True, gap_s - _SPARE_S, power_lead_s(config), power_tail_s(config))


class Equipment:
    def __init__(
        self,
        leads: Leads,
        live: LiveState,
        power: Power,
        ending: SafeEnding,
        pointing: Pointing | None,
        wakes: Sequence[WakeEvent],
        test: Callable[[SatelliteConfig], Awaitable[None]],
    ) -> None:
        self._switches = leads.switches
        self._live = live
        self._power = power
        self._pointing = pointing
        self._wakes = wakes
        self._test = test
        self.ending = ending
        self.slew_s, self.lead_s, self.rest_needs_s = leads.slew_s, leads.lead_s, leads.rest_needs_s

    def wake(self) -> None:
        """Have each device's loop look at the live state now."""
        for wake in self._wakes:
            wake.set()

    def has_energy(self) -> bool:
        """For another second, and to park afterwards."""
        return self._power.can_receive(self.rest_needs_s + 1)

    async def test(self, satellite: SatelliteConfig) -> None:
        """Devices that do not answer raise their own alerts."""
        self.wake()
        await self._test(satellite)

    async def prepare(self) -> None:
        await self._power.switch_on()
        if self._pointing is not None:
            self._pointing.rest_at(None)
            await self._pointing.locate()

    async def rest(self, spare_s: float) -> None:
        if self._pointing is not None and not self._live.pointed_by_hand:
            self._pointing.park()
        if self._switches:
            if self._live.powered:
                await asyncio.sleep(self.rest_needs_s)
            await self.ending.power_down(spare_s)
            self.wake()
            self._live.tell()
