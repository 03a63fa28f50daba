"""Drive the rotor: along the table in a contact, else to where it was last told to rest."""

import asyncio
import contextlib
import math

from drivers.devices import DeviceError, Rotor
from gsd.clock import Clock
from gsd.config.devices import RotorConfig
from gsd.station.core.live_state import LiveState
from gsd.station.core.systemd import Watchdog
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.devices.health import RETRY_S, ROUND_S, Health
from gsd.station.devices.stall import ARRIVED_DEG, JITTER_DEG, AxisWatch

# A motor that sticks close to its target is never seen to stall, so every move ends with a stop.
_SETTLE_S = 8.0
# A stalled motor gets a few quick tries, to save the pass, and then only rare ones, to stay cool.
_QUICK_PROBES = 10
_QUICK_REST_S = 2.5
_CONTACT_REST_S = 30.0
_IDLE_REST_S = 1800.0
_LOCATE_S = 3.0
_AXES = ("azimuth", "elevation")


class Pointing:
    def __init__(
        self, config: RotorConfig, rotor: Rotor, live: LiveState, clock: Clock, health: Health, watchdog: Watchdog
    ) -> None:
        self._config = config
        self._rotor = rotor
        self._live = live
        self._clock = clock
        self._health = health
        self._watchdog = watchdog
        self.wake = WakeEvent()
        self._rest_deg: tuple[float, float] | None = None
        self._driving_to_deg: tuple[float, float] | None = None
        self._settled_on_deg: tuple[float, float] | None = None
        self._settles_at_s = math.inf
        self._watches = (AxisWatch(config.azimuth_rate_deg_s), AxisWatch(config.elevation_rate_deg_s))
        self._stalled_axis: int | None = None
        self._probes = 0
        self._probed_at_s = -math.inf

    def rest_at(self, position_deg: tuple[float, float] | None, *, by_hand: bool = False) -> None:
        """Where to go while there is no contact; None to stay."""
        self._rest_deg = position_deg
        self._live.pointed_by_hand = by_hand
        self.wake.set()

    def park(self) -> None:
        self.rest_at(self._config.park_position_deg)

    def retry(self) -> None:
        self._probes = 0
        self.wake.set()

    async def run(self) -> None:
        while True:
            self._watchdog.promise("rotor", ROUND_S)
            try:
                wait_s = await self._round()
            except DeviceError as error:
                # It may come back with no memory of its target.
                self._live.rotor_deg = self._driving_to_deg = self._settled_on_deg = None
                self._health.fault(str(error))
                wait_s = RETRY_S if self._live.active else self._health.idle_wait_s
            self._watchdog.promise("rotor", wait_s + ROUND_S)
            await self.wake.wait(wait_s)

    async def locate(self) -> None:
        """Find out where the rotor is, if that is not known and it answers promptly."""
        if self._live.rotor_deg is None:
            with contextlib.suppress(DeviceError, TimeoutError):
                async with asyncio.timeout(_LOCATE_S):
                    await self._read(None)

    async def make_safe(self) -> None:
        with contextlib.suppress(DeviceError):
            await self._rotor.stop()

    def _target_deg(self) -> tuple[float, float] | None:
        active = self._live.active
        if active is None:
            return self._rest_deg
        table = active.table
        row = table.row_at(self._clock.utc_s())
        assert table.rotor_command_azimuth_deg is not None and table.rotor_command_elevation_deg is not None
        return float(table.rotor_command_azimuth_deg[row]), float(table.rotor_command_elevation_deg[row])

    async def _round(self) -> float:
        """One look and at most one order. Returns how long to wait."""
        if not self._live.powered:
            self._live.rotor_deg = self._driving_to_deg = self._settled_on_deg = None
            self._health.off()
            return self._health.idle_wait_s
        target_deg = self._target_deg()
        position_deg = await self._read(target_deg)
        if target_deg is None:
            await self._stop()
        elif self._stalled_axis is not None:
            await self._probe(self._stalled_axis, position_deg, target_deg)
        else:
            await self._drive(position_deg, target_deg)

        if self._stalled_axis is None:
            self._health.ok(azimuth_deg=position_deg[0], elevation_deg=position_deg[1])
        else:
            self._health.fault(
                f"The rotor does not turn in {_AXES[self._stalled_axis]}, and has been stopped. Check its power, "
                "and look for ice or a snagged cable. It is tried again now and then, and at once by `gsd resume`."
            )
        if active := self._live.active:
            return active.until_next_row_s(self._clock.utc_s())
        return 1.0 if self._driving_to_deg else self._health.idle_wait_s

    async def _read(self, target_deg: tuple[float, float] | None) -> tuple[float, float]:
        azimuth_deg, elevation_deg = await self._rotor.position()
        low_deg, high_deg = self._config.elevation_range_deg
        if low_deg == high_deg:
            elevation_deg = low_deg
        # From a controller that reports azimuth only, the commanded elevation is all there is to go by.
        position_deg = (azimuth_deg, (target_deg or (0, low_deg))[1] if elevation_deg is None else elevation_deg)
        self._live.rotor_deg = position_deg
        self._live.rotor_read_at_s = monotonic_s()
        return position_deg

    async def _drive(self, position_deg: tuple[float, float], target_deg: tuple[float, float]) -> None:
        now_s = monotonic_s()
        arrived = all(abs(have - want) <= ARRIVED_DEG for have, want in zip(position_deg, target_deg, strict=True))
        if arrived and target_deg == self._settled_on_deg:
            return
        if target_deg != self._driving_to_deg:
            await self._rotor.move(*target_deg)
            self._driving_to_deg, self._settled_on_deg = target_deg, None
            self._settles_at_s = now_s + _SETTLE_S
        if not arrived:
            self._settles_at_s = now_s + _SETTLE_S
        for axis, watch in enumerate(self._watches):
            if watch.stalled(now_s, position_deg[axis], target_deg[axis]):
                self._stalled_axis, self._probes, self._probed_at_s = axis, 0, now_s
        if self._stalled_axis is not None:
            await self._stop()
        elif now_s >= self._settles_at_s:
            await self._stop(still_watching=True)
            self._settled_on_deg = target_deg

    async def _probe(self, axis: int, position_deg: tuple[float, float], target_deg: tuple[float, float]) -> None:
        await self._stop()
        slow_rest_s = _CONTACT_REST_S if self._live.active else _IDLE_REST_S
        rest_s = _QUICK_REST_S if self._probes < _QUICK_PROBES else slow_rest_s
        if monotonic_s() < self._probed_at_s + rest_s or abs(target_deg[axis] - position_deg[axis]) <= ARRIVED_DEG:
            return
        self._probes += 1
        self._driving_to_deg = target_deg
        await self._rotor.move(*target_deg)
        await asyncio.sleep(self._watches[axis].probe_s)
        self._probed_at_s = monotonic_s()
        if abs((await self._read(target_deg))[axis] - position_deg[axis]) > JITTER_DEG:
            self._stalled_axis = None
            self._settles_at_s = monotonic_s() + _SETTLE_S
        else:
            await self._stop()

    async def _stop(self, *, still_watching: bool = False) -> None:
        if self._driving_to_deg is not None:
            await self._rotor.stop()
            self._driving_to_deg = None
        for watch in () if still_watching else self._watches:
            watch.reset()
