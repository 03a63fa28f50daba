"""Switch the equipment, and count the energy that it uses against the day's budget."""

import asyncio
import math
from collections.abc import Awaitable, Callable

from gsd.api.messages import EnergyState
from gsd.config.planning import EnergyConfig
from gsd.orbit.earth import DAY_S
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import LiveState
from gsd.station.core.programs import run_program
from gsd.station.core.saved_state import BatteryRecord, StateStore
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import monotonic_s

Switch = Callable[[bool], Awaitable[str | None]]
"""Turns the equipment on or off. Returns what went wrong, if anything."""

SWITCH_S = 20.0
# A charge that old says little about the battery now.
_BATTERY_FRESH_S = 6 * 3600


def switch_by_programs(config: EnergyConfig | None) -> Switch | None:
    if config is None or not (config.power_on or config.power_off):
        return None

    async def switch(on: bool) -> str | None:
        command = config.power_on if on else config.power_off
        return await run_program(command, SWITCH_S) if command else None

    return switch


class Power:
    """Without `[energy]` the equipment is always on and nothing is counted."""

    def __init__(
        self,
        config: EnergyConfig | None,
        switch: Switch | None,
        live: LiveState,
        time: Timekeeper,
        state_store: StateStore,
        alerts: Alerts,
    ) -> None:
        self._config = config
        self._switch = switch
        self._live = live
        self._time = time
        self._state_store = state_store
        self._alerts = alerts
        self._counted_to_s: float | None = None
        self.maybe_on = switch is not None
        """At the start nobody knows: the last daemon may have died in a pass."""
        live.powered = switch is None

    async def switch_on(self) -> None:
        if self._counted_to_s is None:
            self._counted_to_s = monotonic_s()
        if self._switch is not None and not self._live.powered:
            self.maybe_on = True
            self._note(await self._switch(True), "on")
            await asyncio.sleep(self._config.warm_up_s if self._config else 0)
            self._live.powered = True

    async def switch_off(self) -> None:
        if self._switch is not None and self.maybe_on:
            self._live.powered = False
            problem = await self._switch(False)
            self._note(problem, "off")
            if problem:
                return  # Still drawing current, for all we know.
            self.maybe_on = False
        if self._config is not None:
            self._count()
            self._state_store.save()
        self._counted_to_s = None

    def _note(self, problem: str | None, way: str) -> None:
        self._alerts.update("power", problem and f"The equipment could not be switched {way}: {problem}")

    @property
    def used_today_wh(self) -> float:
        self._count()
        return self._state_store.saved.energy_used_wh

    @property
    def battery_wh(self) -> float | None:
        """The last charge reported, less what has been used since."""
        self._count()
        battery = self._state_store.saved.battery
        return battery.left_wh if battery and self._time.steady_s() - battery.reported_s < _BATTERY_FRESH_S else None

    def measured(self, battery_wh: float, *, replayed: bool) -> None:
        """A broker replays a retained value at each connection, which makes it no younger."""
        self._count()
        saved = self._state_store.saved
        if not (replayed and saved.battery and saved.battery.reported_wh == battery_wh):
            saved.battery = BatteryRecord(reported_wh=battery_wh, reported_s=self._time.steady_s(), left_wh=battery_wh)

    def can_receive(self, duration_s: float) -> bool:
        return self._config is None or self._left_wh(self._config) >= self._wh(self._config.receive_a, duration_s)

    def can_transmit(self, duration_s: float) -> bool:
        # The extra second leaves enough to notice the end of the budget and switch off.
        return self._config is None or self._left_wh(self._config) >= self._wh(self._config.transmit_a, duration_s + 1)

    def add_transmission(self, keyed_s: float) -> None:
        if self._config is not None:
            self._count()
            self._spend(self._wh(self._config.transmit_a - self._config.receive_a, keyed_s))

    def state(self) -> EnergyState | None:
        if self._config is None:
            return None
        battery_wh = self.battery_wh
        return EnergyState(
            powered=self._live.powered,
            used_today_wh=round(self.used_today_wh, 1),
            budget_wh=self._config.daily_budget_wh,
            battery_wh=None if battery_wh is None else round(battery_wh, 1),
        )

    def _left_wh(self, config: EnergyConfig) -> float:
        battery_wh = self.battery_wh
        spare_wh = math.inf if battery_wh is None else battery_wh - config.reserve_wh
        return min(config.daily_budget_wh - self.used_today_wh, spare_wh)

    def _wh(self, current_a: float, duration_s: float) -> float:
        return current_a * duration_s / 3600 * (self._config.voltage_v if self._config else 0)

    def _count(self) -> None:
        if self._config is None:
            return
        saved = self._state_store.saved
        on_s = 0.0
        if self._counted_to_s is not None:
            on_s, self._counted_to_s = monotonic_s() - self._counted_to_s, monotonic_s()
        day, into_day_s = divmod(self._time.steady_s(), DAY_S)
        if day > saved.energy_day:
            saved.energy_day, saved.energy_used_wh = int(day), 0.0
            on_s = min(on_s, into_day_s)
        elif not self._time.in_doubt():
            saved.energy_day = int(day)  # Going back gives no new budget.
        self._spend(self._wh(self._config.receive_a, on_s))

    def _spend(self, energy_wh: float) -> None:
        self._state_store.saved.energy_used_wh += energy_wh
        if battery := self._state_store.saved.battery:
            battery.left_wh -= energy_wh
