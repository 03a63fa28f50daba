"""The one door to the transmitter. Nothing else in the daemon hands the TNC a frame."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable

from drivers.devices import DeviceError, Tnc, in_one_band
from gsd.config.devices import RadioConfig
from gsd.config.model import Config
from gsd.config.satellite import ModeConfig, SatelliteConfig
from gsd.station.active import ActiveContact, Present
from gsd.station.interlock import Interlock
from gsd.station.power import Power
from gsd.station.wake import monotonic_s

# Two addresses, eight digipeaters, control, PID and 256 bytes of information.
MAX_FRAME_BYTES = 328


def is_half_duplex(radio: RadioConfig, satellite: SatelliteConfig, by_its_model: bool = False) -> bool:
    """Whether the station is deaf while it sends to this satellite."""
    if satellite.uplink_mhz is None or satellite.is_simplex:
        return satellite.is_simplex
    if radio.half_duplex is not None:
        return radio.half_duplex
    return by_its_model or in_one_band(satellite.downlink_mhz, satellite.uplink_mhz)


class Transmitter:
    def __init__(
        self,
        config: Config,
        tnc: Tnc | None,
        present: Present,
        interlock: Interlock,
        power: Power,
        on_sent: Callable[[bytes], None],
    ) -> None:
        self._radio = config.radio
        self._tnc = tnc
        self._present = present
        self._interlock = interlock
        self._power = power
        self._on_sent = on_sent
        self._turn = asyncio.Lock()
        # A daemon that was killed a moment ago may have left two frames in the TNC.
        slowest = min((mode.bit_rate for each in config.satellite for mode in each.all_modes), default=9600)
        self._leftovers_gone_s = monotonic_s() + 2 * MAX_FRAME_BYTES * 8 / slowest

    def is_half_duplex(self, satellite: SatelliteConfig) -> bool:
        return is_half_duplex(self._radio, satellite)

    async def wait_for_room(self) -> None:
        async with self._turn:
            if self._tnc is not None:
                await self._tnc.wait_for_room()

    async def send(self, active: ActiveContact, frame: bytes, modem: ModeConfig | None = None) -> float | None:
        """The loop time at which the frame will have left, or None if it was not sent."""
        if self._tnc is None or len(frame) > MAX_FRAME_BYTES:
            return None
        async with self._turn:
            await self._tnc.wait_for_room()
            # No await from here to the TNC: what the interlock saw is still true when the frame goes.
            modem = modem or active.modem
            now_s = monotonic_s()
            busy_until_s = max(now_s, self._tnc.idle_at_s)
            leaves_s = self._tnc.departure_s(frame, modem.bit_rate)
            if active is not self._present.active or not self._interlock.is_open(leaves_s - now_s):
                return None
            try:
                leaves_s = self._tnc.send(frame, modem.tnc_port, modem.bit_rate)
            except DeviceError:
                return None
            keyed_s = self._tnc.idle_at_s - busy_until_s
        active.frames_sent += 1
        active.transmitted_s += keyed_s
        self._power.add_transmission(keyed_s)
        self._on_sent(frame)
        return leaves_s

    @contextlib.asynccontextmanager
    async def quiet(self) -> AsyncIterator[None]:
        """Nothing of ours is on the air or in the TNC inside this block, so the uplink may be touched."""
        async with self._turn:
            if self._tnc is not None:
                await asyncio.sleep(max(self._tnc.idle_at_s, self._leftovers_gone_s) - monotonic_s())
            yield
