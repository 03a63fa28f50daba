"""Every reason not to transmit. Unknown means no."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gsd.config.devices import RadioConfig
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.orbit.elements import NO_TIME_OF_DAY
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.saved_state import StateStore
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.power import Power

# The devices are read each second; this allows for one slow round.
FRESH_S = 2.5
# The TNC's own clock, and the prediction, may be a little off.
_SLACK_S = 0.5
_AMATEUR_CALL = re.compile(r"(?=.*[A-Z])(?=.*\d)[A-Z0-9]{3,6}")
_PLACEHOLDERS = {"N0CALL", "N0CAL", "N0NE", "MYC4LL", "NOCALL", "MYCALL"}

Bands = Sequence[tuple[float, float]]


def is_placeholder(callsign: str) -> bool:
    return callsign.upper().partition("-")[0] in _PLACEHOLDERS


def is_real_call(callsign: str) -> bool:
    """Whether it has the shape of an issued call, and is not a placeholder."""
    call = callsign.upper().partition("-")[0]
    return call not in _PLACEHOLDERS and _AMATEUR_CALL.fullmatch(call) is not None


def in_transmit_band(bands_mhz: Bands, frequency_hz: float) -> bool:
    return any(low * 1e6 <= frequency_hz <= high * 1e6 for low, high in bands_mhz)


def may_tune_uplink(radio: RadioConfig, satellite: SatelliteConfig) -> bool:
    """For voice, which no interlock can stop: where bands are named, the transmitter is never put outside them."""
    mhz, bands_mhz = satellite.uplink_mhz, radio.transmit_bands_mhz
    half_mhz = (satellite.passband_khz or 0) / 2000 - 1e-9
    return mhz is not None and (
        not bands_mhz or any(low + half_mhz <= mhz <= high - half_mhz for low, high in bands_mhz)
    )


def standing_reasons(config: Config) -> list[str]:
    """Why a station with this config never transmits."""
    checks = (
        (is_real_call(config.station.callsign), f"{config.station.callsign} is not a real call sign"),
        (config.radio.transmit_bands_mhz, "radio.transmit_bands_mhz is not set"),
        (not config.radio.receive_only, "the radio only receives"),
        (config.tnc or any(map(config.can_send_to, config.satellite)), "there is no TNC"),
    )
    return [reason for passed, reason in checks if not passed]


@dataclass(frozen=True)
class SendingRules:
    """What the config says about when this station may send."""

    standing: list[str]
    bands_mhz: Bands
    max_age_days: float
    has_rotor: bool
    has_tnc: bool

    @classmethod
    def of(cls, config: Config) -> "SendingRules":
        bands_mhz, max_age_days = config.radio.transmit_bands_mhz, config.elements.max_age_days
        return cls(standing_reasons(config), bands_mhz, max_age_days, config.rotor is not None, config.tnc is not None)


class Interlock:
    def __init__(
        self, rules: SendingRules, live: LiveState, time: Timekeeper, state_store: StateStore, power: Power
    ) -> None:
        self._rules = rules
        self._live = live
        self._time = time
        self._state_store = state_store
        self._power = power

    @property
    def inhibited(self) -> bool:
        return self._state_store.inhibited

    def is_open(self, duration_s: float) -> bool:
        """Whether the transmitter may be keyed from now for this long."""
        return next(self.reasons(duration_s), None) is None

    def reasons(self, duration_s: float = 0.0) -> Iterator[str]:
        yield from self._rules.standing
        if self._state_store.inhibited:
            yield "the operator has inhibited the transmitter"
        if why := self._time.unproven():
            yield why
        active = self._live.active
        if active is None:
            yield "no contact is under way"
        elif active.contact.satellite.uplink_mhz is None:
            yield "the satellite has no uplink"
        elif active.contact.satellite.is_by_ear:
            yield "for voice and Morse only the operator keys the radio"
        else:
            now_s = self._time.utc_s()
            yield from self._plan_reasons(active, now_s, duration_s)
            yield from self._device_reasons(active, now_s)

    def _plan_reasons(self, active: ActiveContact, now_s: float, duration_s: float) -> Iterator[str]:
        contact = active.contact
        if now_s + duration_s > contact.end_s:
            yield "the contact is ending"
        if not contact.may_transmit:
            yield "the schedule has this contact for listening only"
        assignment = self._state_store.saved.assignment
        if assignment is not None and not assignment.may_transmit(contact.norad_id, now_s, now_s + duration_s):
            yield "another station has the turn to send"
        if abs(now_s - contact.elements.epoch_s) > self._rules.max_age_days * 86400:
            yield f"the elements are more than {self._rules.max_age_days:g} days from today"
        if NO_TIME_OF_DAY in contact.elements.caveat:
            yield f"the epoch of the elements {NO_TIME_OF_DAY}"
        if not _in_view(active, now_s, duration_s):
            yield "the satellite is below the transmit mask"
        elif self._time.doubt_s and not _in_view(active, now_s - self._time.doubt_s, duration_s):
            yield "the clock has stepped, and by the old time the satellite is not in view"
        if active.transmitted_s + duration_s > contact.transmit_s or not self._power.can_transmit(duration_s):
            yield "the energy for sending is used up"

    def _device_reasons(self, active: ActiveContact, now_s: float) -> Iterator[str]:
        live = self._live
        stale_s = monotonic_s() - FRESH_S
        if live.uplink_hz is None or live.radio_read_at_s < stale_s:
            yield "the uplink has not been read back from the radio lately"
        elif not in_transmit_band(self._rules.bands_mhz, live.uplink_hz):
            yield f"the radio would send on {live.uplink_hz / 1e6:.4f} MHz, outside radio.transmit_bands_mhz"
        elif not live.radio_as_set:
            yield "the radio is not as it was set"
        if self._rules.has_rotor:
            if live.rotor_deg is None or live.rotor_read_at_s < stale_s:
                yield "the antenna's position is not known"
            elif any(
                active.pointing_error_deg(active.table.row_at(time_s), live.rotor_deg) > active.table.pointing_limit_deg
                for time_s in {now_s, now_s - self._time.doubt_s}
            ):
                yield "the antenna is not on the satellite"
        satellite = active.contact.satellite
        if satellite.modem and satellite.modem.sends:
            if not live.modem_ready:
                yield "the modem is not ready"
        elif not self._rules.has_tnc:
            yield "the entry has no modem that sends"
        elif not live.tnc_ready:
            yield "the TNC is not ready"


def _in_view(active: ActiveContact, start_s: float, duration_s: float) -> bool:
    table = active.table
    end_s = start_s + duration_s + _SLACK_S
    if start_s - _SLACK_S < table.time_s[0] or end_s > table.time_s[-1]:
        return False
    # The rows on both sides of the span must agree.
    return bool(table.may_transmit[table.row_at(start_s - _SLACK_S) : table.row_at(end_s) + 2].all())
