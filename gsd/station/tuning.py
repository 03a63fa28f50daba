"""Keep the radio on the table's frequencies, and read back what it really does."""

import contextlib
import math

from drivers.devices import DeviceError, Radio, RadioReading
from gsd.clock import Clock
from gsd.config.devices import RadioConfig
from gsd.station.active import ActiveContact, Present
from gsd.station.health import RETRY_S, ROUND_S, Health
from gsd.station.systemd import Watchdog
from gsd.station.transmitter import Transmitter
from gsd.station.wake import Wake, monotonic_s

# A radio that will not take its settings is asked again only this often, as each try can spoil a frame.
_INSIST_S = 4.0


class Tuning:
    def __init__(
        self,
        config: RadioConfig,
        radio: Radio,
        present: Present,
        transmitter: Transmitter,
        clock: Clock,
        health: Health,
        watchdog: Watchdog,
    ) -> None:
        self._config = config
        self._radio = radio
        self._present = present
        self._transmitter = transmitter
        self._clock = clock
        self._health = health
        self._watchdog = watchdog
        self.wake = Wake()
        self._prepared_for: ActiveContact | None = None
        self._prepared_at_s = -math.inf
        self._needs_release = False
        self._downlink_dial_hz = 0
        self._uplink_dial_hz: int | None = None
        self._power_share: float | None = None

    async def run(self) -> None:
        while True:
            self._watchdog.promise("radio", ROUND_S)
            try:
                wait_s = await self._round()
            except DeviceError as error:
                self._forget()
                self._health.fault(str(error))
                wait_s = RETRY_S if self._present.active else self._health.idle_wait_s
            self._watchdog.promise("radio", wait_s + ROUND_S)
            await self.wake.wait(wait_s)

    async def make_safe(self) -> None:
        with contextlib.suppress(DeviceError):
            await self._radio.release()

    def _forget(self) -> None:
        """It may come back with other settings."""
        self._present.downlink_hz = self._present.uplink_hz = self._prepared_for = None
        self._present.radio_as_set = False

    async def _round(self) -> float:
        if not self._present.powered:
            self._forget()
            self._health.off()
        elif active := self._present.active:
            await self._follow(active)
            return active.until_next_row_s(self._clock.utc_s())
        else:
            self._forget()
            if self._needs_release:
                async with self._transmitter.quiet():
                    await self._radio.release()
                self._needs_release = False
            # Between contacts the radio is the operator's, so any setting is fine.
            self._note(await self._radio.read())
            self._health.ok(downlink_hz=self._present.downlink_hz, uplink_hz=self._present.uplink_hz)
        return self._health.idle_wait_s

    async def _follow(self, active: ActiveContact) -> None:
        table = active.table
        row = table.row_at(self._clock.utc_s())
        downlink_hz = int(table.downlink_dial_hz[row])
        sends = table.uplink_dial_hz is not None and self._radio.capabilities.transmits
        uplink_hz = int(table.uplink_dial_hz[row]) if sends and table.uplink_dial_hz is not None else None
        share = float(table.power_share[row]) if sends and self._radio.capabilities.sets_power else None

        insist = not self._present.radio_as_set and monotonic_s() >= self._prepared_at_s + _INSIST_S
        if self._prepared_for is not active or insist:
            self._present.radio_as_set = False
            self._needs_release = True
            async with self._transmitter.quiet():
                reading = await self._radio.prepare(downlink_hz, uplink_hz, active.contact.satellite.modulation)
                self._prepared_for, self._prepared_at_s = active, monotonic_s()
                self._downlink_dial_hz, self._uplink_dial_hz, self._power_share = downlink_hz, uplink_hz, None
                await self._set_power(share)
                self._check(reading)
            return

        if downlink_hz != self._downlink_dial_hz:
            await self._radio.tune_downlink(downlink_hz)
            self._downlink_dial_hz = downlink_hz
        if self._present.radio_as_set and (uplink_hz, share) != (self._uplink_dial_hz, self._power_share):
            async with self._transmitter.quiet():
                # Until it is read back, nobody knows what the radio made of the command.
                self._present.uplink_hz = None
                if uplink_hz is not None and uplink_hz != self._uplink_dial_hz:
                    await self._radio.tune_uplink(uplink_hz)
                    self._uplink_dial_hz = uplink_hz
                await self._set_power(share)
                self._check(await self._radio.read())
        else:
            self._check(await self._radio.read())

    async def _set_power(self, share: float | None) -> None:
        if share is not None and share != self._power_share:
            await self._radio.set_power(share)
            self._power_share = share

    def _note(self, reading: RadioReading) -> None:
        self._present.downlink_hz = _at_antenna_hz(reading.downlink_hz, self._config.downlink_transverter_mhz)
        self._present.uplink_hz = _at_antenna_hz(reading.uplink_hz, self._config.uplink_transverter_mhz)
        self._present.radio_read_at_s = monotonic_s()

    def _check(self, reading: RadioReading) -> None:
        self._note(reading)
        problem = reading.problem
        if self._radio.capabilities.tunes:
            problem = (
                problem
                or self._strayed("uplink", reading.uplink_hz, self._uplink_dial_hz)
                or self._strayed("downlink", reading.downlink_hz, self._downlink_dial_hz)
            )
        self._present.radio_as_set = problem is None
        if problem:
            self._health.fault(problem)
        else:
            self._health.ok(downlink_hz=self._present.downlink_hz, uplink_hz=self._present.uplink_hz)

    def _strayed(self, side: str, read_hz: float | None, set_hz: int | None) -> str | None:
        if set_hz is None or (read_hz is not None and abs(read_hz - set_hz) <= self._config.step_hz):
            return None
        found = "is not known" if read_hz is None else f"reads {read_hz / 1e6:.4f} MHz"
        return f"The radio's {side} {found}, not {set_hz / 1e6:.4f} MHz as set. Has the dial been turned?"


def _at_antenna_hz(dial_hz: float | None, transverter_mhz: float) -> float | None:
    return None if dial_hz is None else dial_hz + transverter_mhz * 1e6
