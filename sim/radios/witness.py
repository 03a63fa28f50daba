"""The air between one transceiver and one satellite. It holds every change of the radio against the truth."""

import asyncio
import random
from collections import Counter
from collections.abc import Callable

from sim.channel import LIGHT_KM_S
from sim.radios.panel import Panel, band
from sim.spec import SatelliteSpec, StationSpec
from sim.tnc import Tnc
from sim.truth import Truth

# A 9600 baud FM signal this far from the middle of its channel loses about 1.3 dB.
_OFF_HZ = 2500
_SAMPLE_S = 0.25


class Witness:
    def __init__(
        self, radio: Panel, station: StationSpec, satellite: SatelliteSpec, utc_s: Callable[[], float]
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._radio = radio
        self._satellite = satellite
        self._truth = Truth(satellite, station)
        self._utc_s = utc_s
        self.violations = Counter[str]()
        self.tnc = Tnc(station.tnc_baud, self, random.Random(0), self._violate, station.tnc_feedback)
        self.frames = 0
        self.listening_s = self.astray_s = 0.0
        """While it did not send, from when it had first been set: all of that time, and off the downlink."""
        self._counting = self._astray = False
        self._looked_s = self._loop.time()
        self._settings = self._dials()
        radio.on_change = self._look

    @property
    def on_downlink_share(self) -> float:
        return 1 - self.astray_s / self.listening_s if self.listening_s else 0.0

    def start_counting(self) -> None:
        self._look()
        self._counting = True

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_SAMPLE_S)
            self._look()

    def bit_rate(self, port: int) -> int:
        return self._satellite.modes[0].bit_rate

    def carrier(self) -> bool:
        return False

    def keyed(self, duration_s: float) -> None:
        self._look()
        self._radio.keyed = True
        self._look()
        self._loop.call_soon(lambda: self._loop.call_at(self.tnc.keyed_until_s + 1e-3, self._unkey))

    def sent(self, frame: bytes, port: int, began_s: float) -> None:
        self.frames += 1
        self._look()

    def _unkey(self) -> None:
        self._look()
        self._radio.keyed = self.tnc.is_keyed

    def _violate(self, what: str) -> None:
        self.violations[what] += 1

    def _dials(self) -> tuple[int | None, int | None]:
        """What must stay as it is while the radio sends."""
        return self._radio.transmit_hz, None if self._radio.satellite_mode else self._radio.receiver.hz

    def _look(self) -> None:
        radio, now_s = self._radio, self._loop.time()
        if self._counting and not radio.keyed:
            self.listening_s += now_s - self._looked_s
            self.astray_s += (now_s - self._looked_s) * self._astray
        doppler = 1 - self._truth.at(self._utc_s()).range_rate_km_s / LIGHT_KM_S
        downlink_hz, uplink_hz = self._satellite.downlink_hz * doppler, (self._satellite.uplink_hz or 0) / doppler
        self._looked_s, self._astray = now_s, abs(radio.receiver.hz - downlink_hz) > _OFF_HZ
        before, self._settings = self._settings, self._dials()
        if radio.keyed_by_command:
            self._violate("keyed by a command")
        if not radio.keyed:
            return
        if before != self._settings:
            self._violate("tuned while sending")
        if radio.transmit_hz is None or band(radio.transmit_hz) != band(uplink_hz):
            self._violate("sent on the wrong band")
        elif abs(radio.transmit_hz - uplink_hz) > _OFF_HZ:
            self._violate("sent off the uplink")
        if radio.transmitter.mode != radio.model.data_mode:
            self._violate(f"sent in {radio.transmitter.mode}")
