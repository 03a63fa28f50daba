"""Keep the radio on the table's frequencies, and read back what it really does."""

import contextlib
import dataclasses
import math
from typing import NamedTuple

from drivers.devices import DeviceError, Radio, RadioReading
from gsd.clock import Clock
from gsd.config.devices import RadioConfig
from gsd.config.model import radio_for
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.systemd import Watchdog
from gsd.station.core.wake_event import WakeEvent, monotonic_s
from gsd.station.devices.build import settings_for
from gsd.station.devices.health import RETRY_S, ROUND_S, Health
from gsd.station.devices.interlock import may_tune_uplink
from gsd.station.devices.transmitter import TncNotEmpty, Transmitter
from gsd.station.devices.voice_tuning import RadioUpset, VoiceTuning

# A radio that will not take its settings is asked again only this often, as each try can spoil a frame.
_INSIST_S = 4.0
# Reaching the uplink may hold the transmitter and swap the VFOs. It is done seldom, so that it takes a fiftieth of the
# time, but a full-duplex radio, which goes on listening, is not left unread for long.
_REST_PER_TOUCH = 50
_SHORTEST_REST_S, _LONGEST_DUPLEX_REST_S, _LONGEST_REST_S = 5.0, 15.0, 30.0
# In half duplex a retune waits for a good moment, while FM is no further off than this, and a reading this long.
_DOWNLINK_LAG_HZ, _UPLINK_LAG_HZ = 1000, 1500
_READ_LAG_S = 10.0
_ROUNDING_HZ = 10
# The safest moment to set a radio up is just after an over.
_UNKEY_S = 0.1


class _Dials(NamedTuple):
    downlink_hz: int
    uplink_hz: int | None
    power_share: float | None


class Tuning:
    def __init__(
        self,
        config: RadioConfig,
        radio: Radio,
        live: LiveState,
        transmitter: Transmitter,
        clock: Clock,
        health: Health,
        watchdog: Watchdog,
    ) -> None:
        self._station_config = self._config = config
        """`_config` has the settings of the entry in hand."""
        self._voice: VoiceTuning | None = None
        self._may_mend = False
        """A voice pass has found the radio not as set, and another try could help."""
        self._advice: str | None = None
        self._radio = radio
        self._live = live
        self._transmitter = transmitter
        self._clock = clock
        self._health = health
        self._watchdog = watchdog
        self.wake = WakeEvent()
        self._prepared_for: ActiveContact | None = None
        self._prepared_at_s = -math.inf
        self._needs_release = False
        self._downlink_dial_hz = 0
        self._uplink_dial_hz: int | None = None
        self._power_share: float | None = None
        self._read_seldom = radio.capabilities.reading_disturbs
        self._touch_due_s, self._rest_s = -math.inf, _SHORTEST_REST_S

    async def run(self) -> None:
        while True:
            self._watchdog.promise("radio", ROUND_S)
            try:
                wait_s = await self._round()
            except TncNotEmpty:
                self._forget()  # The TNC has its own alert.
                wait_s = RETRY_S
            except DeviceError as error:
                self._forget()
                self._health.fault(str(error))
                wait_s = RETRY_S if self._live.active else self._health.idle_wait_s
            self._watchdog.promise("radio", wait_s + ROUND_S)
            await self.wake.wait(wait_s)

    async def make_safe(self) -> None:
        with contextlib.suppress(DeviceError):
            await self._radio.release()

    def _forget(self) -> None:
        """It may come back with other settings."""
        self._live.downlink_hz = self._live.uplink_hz = self._prepared_for = None
        self._live.radio_as_set = False

    async def _round(self) -> float:
        if not self._live.powered:
            self._forget()
            self._health.off()
        elif active := self._live.active:
            self._config = radio_for(self._station_config, active.contact.satellite)
            if active.contact.satellite.is_by_ear and self._radio.capabilities.tunes:
                return await self._follow_by_ear(active)
            await self._follow(active)
            return active.until_next_row_s(self._clock.utc_s())
        else:
            self._forget()
            if self._needs_release:
                async with self._transmitter.quiet():
                    await self._radio.release()
                self._needs_release = False
            # Between contacts the radio is the operator's, so any setting is fine.
            # Hamlib swaps VFOs when it opens some radios, and a daemon that was killed may have left frames.
            async with self._transmitter.quiet() if self._read_seldom else contextlib.nullcontext():
                self._note(await self._radio.read())
            self._health.ok(downlink_hz=self._live.downlink_hz, uplink_hz=self._live.uplink_hz)
        return self._health.idle_wait_s

    async def _follow_by_ear(self, active: ActiveContact) -> float:
        insist = self._may_mend and monotonic_s() >= self._prepared_at_s + _INSIST_S
        if self._prepared_for is not active or self._voice is None or insist:
            self._voice = None
            # The operator may be talking, and setting the radio up moves its transmitter about.
            if await self._radio.is_keyed():
                return _UNKEY_S
            reading = await self._prepare(active)
            if reading.half_duplex and await self._radio.is_keyed():
                # Keying changes which VFO a command reaches, so neither the settings nor the reading can be trusted.
                return self._upset()
            self._may_mend = not self._live.radio_as_set and (not reading.advice or reading.problem != reading.advice)
            dials_hz = self._downlink_dial_hz, self._uplink_dial_hz if self._live.radio_as_set else None
            self._voice = VoiceTuning(self._config, self._radio, self._clock, active, dials_hz, reading)
        try:
            rest_s = await self._voice.follow()
        except RadioUpset:
            return self._upset()
        self._note(RadioReading(self._voice.downlink_hz, self._voice.uplink_hz))
        if self._voice.advice and not self._advice:
            self._advice = self._voice.advice
            self._health.fault(self._advice)
        if self._live.radio_as_set and not self._advice and monotonic_s() >= self._touch_due_s:
            self._touch_due_s = monotonic_s() + 1
            self._health.ok(downlink_hz=self._live.downlink_hz, uplink_hz=self._live.uplink_hz)
        return rest_s

    def _upset(self) -> float:
        self._voice = None
        self._health.fault("The radio may not send on the uplink, and is being set again. Do not transmit yet.")
        return _UNKEY_S

    async def _follow(self, active: ActiveContact) -> None:
        insist = not self._live.radio_as_set and monotonic_s() >= self._prepared_at_s + _INSIST_S
        if self._prepared_for is not active or insist:
            await self._prepare(active)
        elif self._transmitter.is_half_duplex(active.contact.satellite):
            await self._follow_half_duplex(active)
        else:
            await self._tune_downlink(active)
            if self._live.radio_as_set and (self._uplink_has_moved(active) or self._read_is_due()):
                async with self._transmitter.quiet():
                    await self._touch_uplink(active, _LONGEST_DUPLEX_REST_S)
            elif not self._read_seldom:
                await self._glance()

    async def _follow_half_duplex(self, active: ActiveContact) -> None:
        """Nothing is tuned while a frame may be leaving."""
        busy_s = self._transmitter.idle_at_s - monotonic_s()
        # By the time that the TNC is empty and the next round has come.
        later = self._wanted(active, min(max(busy_s, 0), _READ_LAG_S) + 1)
        settings = settings_for(self._config, active.contact.satellite)
        down_off_hz = abs(later.downlink_hz - self._downlink_dial_hz)
        up_off_hz = abs((later.uplink_hz or 0) - (self._uplink_dial_hz or 0))
        down_urgent = down_off_hz > _DOWNLINK_LAG_HZ * (settings.downlink_modulation == "FM")
        up_is_fm = settings.uplink_modulation == "FM"
        up_urgent = up_off_hz > _UPLINK_LAG_HZ * up_is_fm or self._read_is_due(_READ_LAG_S)
        if busy_s > 0 and not (down_urgent or up_urgent):
            await self._glance(maybe_sending=True)
            return
        if self._read_seldom or down_off_hz or self._uplink_has_moved(active):
            async with self._transmitter.quiet():
                await self._tune_downlink(active)
                due = self._read_is_due() if self._read_seldom else self._uplink_has_moved(active)
                if self._live.radio_as_set and (due or up_urgent):
                    await self._touch_uplink(active, _LONGEST_REST_S, self._lead_s(active) if up_is_fm else 0.0)
                    return
        if not self._read_seldom:
            await self._glance()

    def _wanted(self, active: ActiveContact, ahead_s: float = 0.0) -> _Dials:
        table, capabilities = active.table, self._radio.capabilities
        row = table.row_at(self._clock.utc_s() + ahead_s)
        if active.contact.satellite.is_by_ear:
            down_hz, up_hz = active.spot.dials_hz(self._config, table, self._clock.utc_s())
            sends = capabilities.transmits and may_tune_uplink(self._config, active.contact.satellite)
            return _Dials(self._on_a_step(down_hz), self._on_a_step(up_hz) if up_hz and sends else None, None)
        down_hz = int(table.downlink_dial_hz[row]) + self._on_a_step(active.spot.downlink_offset_hz)
        if table.uplink_dial_hz is None or not capabilities.transmits:
            return _Dials(down_hz, None, None)
        share = float(table.power_share[row]) if capabilities.sets_power else None
        trim_hz = self._on_a_step(active.spot.offset_hz * active.spot.trims_uplink)
        return _Dials(down_hz, int(table.uplink_dial_hz[row]) + trim_hz, share)

    def _on_a_step(self, frequency_hz: float) -> int:
        return round(frequency_hz / self._config.step_hz) * self._config.step_hz

    def _lead_s(self, active: ActiveContact) -> float:
        """An uplink that is seldom tuned is set for the middle of its rest, if that is not too far off for now."""
        now_hz = self._wanted(active).uplink_hz or 0
        for lead_s in range(int(self._rest_s / 2) if self._read_seldom else 0, 0, -1):
            if abs((self._wanted(active, lead_s).uplink_hz or 0) - now_hz) < _UPLINK_LAG_HZ * 0.8:
                return lead_s
        return 0.0

    def _uplink_has_moved(self, active: ActiveContact) -> bool:
        return self._wanted(active)[1:] != (self._uplink_dial_hz, self._power_share)

    def _read_is_due(self, lag_s: float = 0.0) -> bool:
        return self._read_seldom and monotonic_s() >= self._touch_due_s + lag_s

    async def _prepare(self, active: ActiveContact) -> RadioReading:
        self._live.radio_as_set = False
        self._needs_release = True
        satellite = active.contact.satellite
        async with self._transmitter.quiet():
            downlink_hz, uplink_hz, share = self._wanted(active)
            reading = await self._radio.prepare(downlink_hz, uplink_hz, settings_for(self._config, satellite))
            self._transmitter.set_for(satellite, reading)
            self._advice = reading.advice
            self._prepared_for, self._prepared_at_s = active, monotonic_s()
            self._touch_due_s = monotonic_s() + _SHORTEST_REST_S
            self._downlink_dial_hz, self._uplink_dial_hz, self._power_share = downlink_hz, uplink_hz, None
            await self._set_power(share)
            self._check(reading)
        return reading

    async def _tune_downlink(self, active: ActiveContact) -> None:
        if self._read_seldom:
            # First, since a retune would hide that somebody has swapped the VFOs.
            await self._glance()
        if (downlink_hz := self._wanted(active).downlink_hz) != self._downlink_dial_hz:
            await self._radio.tune_downlink(downlink_hz)
            self._downlink_dial_hz = downlink_hz

    async def _touch_uplink(self, active: ActiveContact, longest_rest_s: float, lead_s: float = 0.0) -> None:
        """Inside `quiet`."""
        began_s, (_, uplink_hz, share) = monotonic_s(), self._wanted(active, lead_s)
        # Until it is read back, nobody knows what the radio made of the command.
        self._live.uplink_hz = None
        if uplink_hz is not None and uplink_hz != self._uplink_dial_hz:
            await self._radio.tune_uplink(uplink_hz)
            self._uplink_dial_hz = uplink_hz
        await self._set_power(share)
        self._check(await self._radio.read())
        self._rest_s = min(max((monotonic_s() - began_s) * _REST_PER_TOUCH, _SHORTEST_REST_S), longest_rest_s)
        self._touch_due_s = monotonic_s() + self._rest_s

    async def _glance(self, *, maybe_sending: bool = False) -> None:
        reading = await self._radio.glance(maybe_sending=maybe_sending)
        if maybe_sending and not reading.whole and not self._strayed("", reading.downlink_hz, self._uplink_dial_hz):
            # While it sends, a radio may show the uplink.
            reading = dataclasses.replace(reading, downlink_hz=self._downlink_dial_hz)
        self._check(reading)

    async def _set_power(self, share: float | None) -> None:
        if share is not None and share != self._power_share:
            await self._radio.set_power(share)
            self._power_share = share

    def _note(self, reading: RadioReading) -> None:
        self._live.downlink_hz = _at_antenna_hz(reading.downlink_hz, self._config.downlink_transverter_mhz)
        self._live.uplink_hz = _at_antenna_hz(reading.uplink_hz, self._config.uplink_transverter_mhz)
        self._live.radio_read_at_s = monotonic_s()

    def _check(self, reading: RadioReading) -> None:
        self._note(reading)
        problem = reading.problem
        if self._radio.capabilities.tunes:
            problem = (
                problem
                or self._strayed("uplink", reading.uplink_hz, self._uplink_dial_hz)
                or self._strayed("downlink", reading.downlink_hz, self._downlink_dial_hz)
            )
        # What a glance cannot see, it cannot clear.
        self._live.radio_as_set = problem is None and (reading.whole or self._live.radio_as_set)
        if problem := problem or self._advice:
            self._health.fault(problem)
        elif self._live.radio_as_set:
            self._health.ok(downlink_hz=self._live.downlink_hz, uplink_hz=self._live.uplink_hz)

    def _strayed(self, side: str, read_hz: float | None, set_hz: int | None) -> str | None:
        if set_hz is None or (read_hz is not None and abs(read_hz - set_hz) <= max(self._config.step_hz, _ROUNDING_HZ)):
            return None
        found = "is not known" if read_hz is None else f"reads {read_hz / 1e6:.4f} MHz"
        return f"The radio's {side} {found}, not {set_hz / 1e6:.4f} MHz as set. Has the dial been turned?"


def _at_antenna_hz(dial_hz: float | None, transverter_mhz: float) -> float | None:
    return None if dial_hz is None else dial_hz + transverter_mhz * 1e6
