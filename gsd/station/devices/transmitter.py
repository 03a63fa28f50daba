"""The one door to the transmitter. Nothing else in the daemon hands the TNC a frame."""

import asyncio
import contextlib
import math
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from drivers.devices import DeviceError, RadioReading, in_one_band
from gsd.config.devices import RadioConfig, TncConfig
from gsd.config.model import Config
from gsd.config.satellite import ModeConfig, SatelliteConfig
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.interlock import Interlock
from gsd.station.devices.power import Power

if TYPE_CHECKING:
    from gsd.station.devices.build import Devices  # The commands that only queue do without the drivers.

# Two addresses, eight digipeaters, control, PID and 256 bytes of information.
MAX_FRAME_BYTES = 328
# Longer than any TNC that works can need, and shorter than the watchdog waits for a device's loop.
_DRAIN_S = 45.0
_LOOK_S = 0.05
# A TNC that reports may stall for this long before it is found out and ended.
_UNNOTICED_S = 3.0


class TncNotEmpty(DeviceError, TimeoutError):
    """Frames may still leave, so the radio must stay as it is."""


def is_half_duplex(radio: RadioConfig, satellite: SatelliteConfig, by_its_model: bool = False) -> bool:
    """Whether the station is deaf while it sends to this satellite."""
    if satellite.uplink_mhz is None:
        return False
    if by_its_model or satellite.is_simplex:
        return True
    return in_one_band(satellite.downlink_mhz, satellite.uplink_mhz) if radio.half_duplex is None else radio.half_duplex


@dataclass(frozen=True)
class Keying:
    """What the config says about how the radio is keyed."""

    radio: RadioConfig
    turn_round_s: float
    leftovers_s: float
    """A daemon that was killed a moment ago may have left two frames in the TNC, which are gone after this."""

    @classmethod
    def of(cls, config: Config) -> "Keying":
        data = [each for each in config.satellite if not each.is_by_ear]
        slowest = min((mode.data_rate for each in data for mode in each.all_modes), default=9600)
        leftovers_s = 2 * MAX_FRAME_BYTES * 8 / slowest
        if config.tnc and any(is_half_duplex(config.radio, each) and not each.has_steady_carrier for each in data):
            leftovers_s += config.tnc.max_wait_s
        return cls(config.radio, (config.tnc or TncConfig.model_construct(port="")).turnaround_ms / 1000, leftovers_s)


class Transmitter:
    def __init__(
        self,
        keying: Keying,
        devices: "Devices",
        live: LiveState,
        interlock: Interlock,
        power: Power,
        on_sent: Callable[[bytes], None],
    ) -> None:
        self._radio = keying.radio
        self._devices = devices
        self._tncs = devices.senders
        self._turn_round_s = keying.turn_round_s
        self._half_duplex = self._radio_is_half_duplex = False
        self._leaves_s = -math.inf
        self._live = live
        self._interlock = interlock
        self._power = power
        self._on_sent = on_sent
        self._turn = asyncio.Lock()
        self._leftovers_gone_s = monotonic_s() + keying.leftovers_s

    def is_half_duplex(self, satellite: SatelliteConfig) -> bool:
        return is_half_duplex(self._radio, satellite, self._radio_is_half_duplex)

    def set_for(self, satellite: SatelliteConfig, reading: RadioReading) -> None:
        """Inside `quiet`, with the radio as it has been prepared."""
        self._radio_is_half_duplex = reading.half_duplex
        self._half_duplex = self.is_half_duplex(satellite)
        if tnc := self._devices.sender_for(satellite):
            tnc.listen_first(self._half_duplex and not satellite.has_steady_carrier)

    @property
    def idle_at_s(self) -> float:
        """When the radio is back on receive. Infinite until the TNC reports."""
        if not self._tncs:
            return -math.inf
        return max(
            max(tnc.idle_at_s for tnc in self._tncs) + self._turn_round_s * self._half_duplex, self._leftovers_gone_s
        )

    async def wait_for_room(self) -> None:
        async with self._turn:
            if tnc := self._live.active and self._devices.sender_for(self._live.active.contact.satellite):
                await tnc.wait_for_room()

    async def send(self, active: ActiveContact, frame: bytes, modem: ModeConfig | None = None) -> float | None:
        """The loop time at which the frame will have left, or None if it was not sent."""
        tnc = self._devices.sender_for(active.contact.satellite)
        if tnc is None or len(frame) > MAX_FRAME_BYTES:
            return None
        async with self._turn:
            await tnc.wait_for_room()
            # Whoever was just heard may need a moment to turn round.
            if self._half_duplex and (wait_s := active.heard_at_s + self._turn_round_s - monotonic_s()) > 0:
                await asyncio.sleep(wait_s * (self._leaves_s < monotonic_s()))
            # No await from here to the TNC: what the interlock saw is still true when the frame goes.
            modem = modem or active.modem
            now_s = monotonic_s()
            latest_s = tnc.latest_s(frame, modem.data_rate) + _UNNOTICED_S * tnc.reports
            if active is not self._live.active or not self._interlock.is_open(latest_s - now_s):
                return None
            try:
                leaves_s = tnc.send(frame, modem.tnc_port, modem.data_rate)
            except DeviceError:
                return None
            keyed_s, self._leaves_s = leaves_s - max(now_s, self._leaves_s), leaves_s
        active.frames_sent += 1
        active.transmitted_s += keyed_s
        self._power.add_transmission(keyed_s)
        self._on_sent(frame)
        return leaves_s

    def loses_last(self, satellite: SatelliteConfig) -> Awaitable[bool]:
        tnc = self._devices.sender_for(satellite)
        assert tnc is not None
        return tnc.loses_last()

    @contextlib.asynccontextmanager
    async def quiet(self) -> AsyncIterator[None]:
        """Nothing of ours is on the air or in the TNC inside this block, so the uplink may be touched.

        Raises `TncNotEmpty` if a stalled TNC keeps its frames.
        """
        async with self._turn:
            give_up_s = monotonic_s() + _DRAIN_S
            while (wait_s := self.idle_at_s - monotonic_s()) > 1e-5:
                if monotonic_s() > give_up_s:
                    raise TncNotEmpty("The TNC still holds frames, so the radio is left as it is.")
                await asyncio.sleep(_LOOK_S if wait_s == math.inf else wait_s)
            yield
