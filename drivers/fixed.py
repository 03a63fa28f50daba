"""A radio with no computer control. Its declared frequencies stand in for the read-back."""

from drivers.devices import Modulation, PassSettings, RadioCapabilities, RadioReading

# An FM channel. A transmitter further than this from a satellite's uplink would be talking to somebody else.
_CHANNEL_HZ = 25_000


class FixedRadio:
    """A frequency that is not declared is taken to be the one that the pass asks for."""

    def __init__(self, downlink_hz: float | None, uplink_hz: float | None, *, transmits: bool = True) -> None:
        self.capabilities = RadioCapabilities(tunes=False, transmits=transmits, sets_power=False)
        self._declared = self._reading = RadioReading(downlink_hz, uplink_hz if transmits else None)

    async def prepare(
        self, downlink_hz: int, uplink_hz: int | None, modulation: Modulation | PassSettings
    ) -> RadioReading:
        sends_on_hz = self._declared.uplink_hz or (uplink_hz if self.capabilities.transmits else None)
        problem = None
        if uplink_hz and sends_on_hz and abs(uplink_hz - sends_on_hz) > _CHANNEL_HZ:
            problem = "radio.uplink_mhz is not this satellite's uplink, so the station only receives."
        self._reading = RadioReading(self._declared.downlink_hz or downlink_hz, sends_on_hz, problem)
        return self._reading

    async def tune_downlink(self, frequency_hz: int) -> None:
        """Only a hand can."""

    async def tune_uplink(self, frequency_hz: int) -> None:
        """Only a hand can."""

    async def read(self) -> RadioReading:
        return self._reading

    async def glance(self, *, maybe_sending: bool = False) -> RadioReading:
        return self._reading

    async def dial(self) -> float | None:
        return self._reading.downlink_hz

    async def is_keyed(self) -> bool:
        return False

    async def sends_elsewhere(self) -> bool:
        return False

    async def set_power(self, share: float) -> None:
        """Only a hand can."""

    async def signal_level(self) -> float | None:
        return None

    async def release(self) -> None:
        self._reading = self._declared

    def close(self) -> None:
        """It has no port."""
