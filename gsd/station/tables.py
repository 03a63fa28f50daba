"""Make a contact's table off the loop, and make it again as measured tuning errors correct it."""

import asyncio
from collections.abc import Callable

from gsd.clock import Clock
from gsd.config.devices import RadioConfig
from gsd.config.model import radio_for
from gsd.config.satellite import SatelliteConfig
from gsd.plan.correction import Estimator
from gsd.plan.schedule import Contact
from gsd.plan.table import Correction, PassTable
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.saved_state import LearntCorrection, StateStore
from gsd.station.jobs.channel import Channel

_ESTIMATE_S = 10.0
# Smaller changes are not worth a new table.
_LATE_S = 0.5
_OFFSET_HZ = 50.0


def _entry_key(contact: Contact) -> str:
    return f"{contact.norad_id}/{contact.satellite.channel}"


class Tables:
    def __init__(
        self,
        radio: RadioConfig,
        build: Callable[..., PassTable],
        live: LiveState,
        clock: Clock,
        state_store: StateStore,
        alerts: Alerts,
    ) -> None:
        self._radio = radio
        self._build_table = build
        self._live = live
        self._clock = clock
        self._state_store = state_store
        self._alerts = alerts
        self._estimator: Estimator | None = None
        self._measured = asyncio.Event()
        self.on_measured: list[Callable[[float], None]] = []
        self._last: ActiveContact | None = None

    async def make(self, contact: Contact, lead_s: float) -> PassTable:
        """With less than `lead_s` to go, the rotor's path starts from where the rotor is."""
        now_s = self._clock.utc_s()
        rotor_from_deg = self._live.rotor_deg if now_s > contact.start_s - lead_s else None
        return await self._build(contact, now_s, self._remembered(contact), rotor_from_deg)

    def recall_spot(self, active: ActiveContact) -> None:
        """The entry's offset; and in a pass that is worked by the hour, the place in its passband."""
        active.spot.offset_hz = self._state_store.saved.offsets_hz.get(_entry_key(active.contact), 0.0)
        if (
            (last := self._last)
            and last.contact.satellite is active.contact.satellite
            and active.contact.pass_.aos_s < last.contact.end_s
        ):
            active.spot.downlink_hz = last.spot.downlink_hz
        self._last = active

    def keep_offset(self) -> None:
        offsets_hz = self._state_store.saved.offsets_hz
        if (last := self._last) and offsets_hz.get(key := _entry_key(last.contact), 0.0) != last.spot.offset_hz:
            offsets_hz[key] = last.spot.offset_hz
            self._state_store.save()

    def measured(self, error_hz: float) -> None:
        for listener in self.on_measured:
            listener(error_hz)
        active, tuned_hz, now_s = self._live.active, self._live.downlink_hz, self._clock.utc_s()
        if self._estimator and active and tuned_hz and active.contact.start_s <= now_s <= active.contact.end_s:
            satellite, spot = active.contact.satellite, active.spot
            # What the operator has moved is no error of the radio's.
            by_hand_hz = spot.downlink_hz - satellite.downlink_mhz * 1e6 + spot.downlink_offset_hz
            transverter_hz = radio_for(self._radio, satellite).downlink_transverter_mhz * 1e6
            self._estimator.add(now_s, error_hz, tuned_hz - transverter_hz - by_hand_hz)
            self._measured.set()

    def applies(self, satellite: SatelliteConfig) -> bool:
        return True

    async def run(self, channel: Channel) -> None:
        """As a job: correct the table from what is measured."""
        active, contact = channel.active, channel.active.contact
        applied = self._remembered(contact)
        self._estimator = Estimator(active.table, applied)
        self._measured.clear()
        try:
            while True:
                await self._measured.wait()
                await asyncio.sleep(_ESTIMATE_S)
                self._measured.clear()
                best = await asyncio.to_thread(self._estimator.estimate)
                self._state_store.saved.corrections[contact.norad_id] = LearntCorrection(
                    epoch_s=contact.elements.epoch_s, late_s=best.late_s, offset_hz=best.offset_hz
                )
                if abs(best.late_s - applied.late_s) > _LATE_S or abs(best.offset_hz - applied.offset_hz) > _OFFSET_HZ:
                    active.follow(await self._build(contact, self._clock.utc_s(), best, self._live.rotor_deg))
                    applied = best
                    news = f"The satellite is {best.late_s:+.1f} s late and the radio {best.offset_hz:+.0f} Hz off."
                    self._alerts.event("corrected", news)
        finally:
            self._estimator = None

    def _remembered(self, contact: Contact) -> Correction:
        learnt = self._state_store.saved.corrections.get(contact.norad_id)
        if learnt is None:
            return Correction()
        # New elements put the satellite back on time; they do nothing for the oscillator.
        same_elements = abs(learnt.epoch_s - contact.elements.epoch_s) < 1
        return Correction(late_s=learnt.late_s if same_elements else 0.0, offset_hz=learnt.offset_hz)

    async def _build(
        self, contact: Contact, now_s: float, correction: Correction, rotor_from_deg: tuple[float, float] | None
    ) -> PassTable:
        # One row back, since the interlock looks at the rows on both sides of a frame.
        start_s = min(contact.start_s + max(int(now_s - contact.start_s) - 1, 0), contact.end_s - 1)
        return await asyncio.to_thread(
            self._build_table,
            contact.satellite,
            contact.elements,
            start_s,
            contact.end_s,
            correction=correction,
            rotor_from_deg=rotor_from_deg,
        )
