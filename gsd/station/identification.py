"""Gather evidence for the entries that have candidates, and tell how they stand."""

import asyncio
import math
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.identify.candidates import Search, Standing, as_worked, searches
from gsd.identify.evidence import Listened, Measured
from gsd.identify.next_pass import advise_pass
from gsd.orbit.catalog import Catalog
from gsd.orbit.site import horizon_of, site_of
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import LiveState
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.core.wake_event import monotonic_s
from gsd.station.jobs.channel import Channel

_LOOK_S = 10.0
_LOOKS_A_RANKING = 45
# Ten a second fill no disk, and more say nothing new.
_APART_S = 0.1
_WILDEST_HZ = 1e6


@dataclass
class Identification:
    config: Config
    state_dir: Path
    live: LiveState
    time: Timekeeper
    disk: DiskWriter
    alerts: Alerts
    publisher: Publisher

    def __post_init__(self) -> None:
        self._catalog = Catalog()
        self._state = messages.Candidates(satellites=[])
        self._told: messages.Candidates | None = None
        self._take: Callable[[float], None] | None = None

    @cached_property
    def _searches(self) -> list[Search]:
        return searches(self.config, self.state_dir)

    def resolve(self, catalog: Catalog, now_s: float) -> Catalog:
        """The catalog to plan with. Blocks."""
        worked, standings = as_worked(self.config, catalog, self._searches, now_s)
        self._catalog = catalog
        self._state = messages.Candidates(satellites=[self._view(each, now_s) for each in standings])
        return worked

    def tell(self) -> None:
        if (state := self._state) == self._told:
            return
        before = {each.name: each for each in self._told.satellites} if self._told else {}
        for now in state.satellites:
            was = before.get(now.name)
            known = {each.norad_id for each in (was or now).candidates}
            if joined := [f"{each.name} ({each.norad_id})" for each in now.candidates if each.norad_id not in known]:
                self.alerts.event("candidates_joined", f"New candidates for {now.name}: {', '.join(joined)}.")
            if now.clear and not (was and was.clear and was.candidates[0].norad_id == now.candidates[0].norad_id):
                self.alerts.event("identified", f"{now.name}: {now.verdict} {now.advice}")
        self._told = state
        self.publisher.publish("candidates", state)

    def measured(self, error_hz: float) -> None:
        if self._take and abs(error_hz) < _WILDEST_HZ:
            self._take(error_hz)

    def applies(self, satellite: SatelliteConfig) -> bool:
        return bool(satellite.candidates)

    async def run(self, channel: Channel) -> None:
        """As a job."""
        search = next(each for each in self._searches if each.entry.label == channel.satellite.label)
        contact, measured, listened, last_s = channel.active.contact, list[Measured](), list[Listened](), -math.inf

        def tuned_hz() -> float | None:
            """Where the receiver really listens, if that and the time can be believed."""
            dial_hz, now_s = self.live.downlink_hz, self.time.utc_s()
            if dial_hz is None or self.time.in_doubt() or not contact.start_s <= now_s <= contact.end_s:
                return None
            return dial_hz - self.config.radio.downlink_offset_hz

        def take(error_hz: float) -> None:
            nonlocal last_s
            if (frequency_hz := tuned_hz()) and monotonic_s() - last_s >= _APART_S:
                last_s = monotonic_s()
                measured.append(Measured(self.time.utc_s(), frequency_hz + error_hz))

        def hand_over() -> None:
            if measured:
                search.measured.note(measured)
                self.disk.later(partial(search.measured.write, measured.copy()))
            if listened:
                search.listened.note(listened)
                self.disk.later(partial(search.listened.write, listened.copy()))
            measured.clear()
            listened.clear()

        self._take = take
        try:
            while True:
                for look in range(_LOOKS_A_RANKING):
                    await asyncio.sleep(_LOOK_S)
                    if frequency_hz := tuned_hz():
                        heard = max(channel.active.heard_at_s, last_s) > monotonic_s() - _LOOK_S
                        azimuth_deg, elevation_deg = self.live.rotor_deg or (math.nan, math.nan)
                        listened.append(Listened(self.time.utc_s(), frequency_hz, azimuth_deg, elevation_deg, heard))
                    if look % 3 == 2:
                        hand_over()
                await asyncio.to_thread(self.resolve, self._catalog, self.time.utc_s())
                self.tell()
        finally:
            self._take = None
            hand_over()

    def _view(self, standing: Standing, now_s: float) -> messages.CandidateRanking:
        followed, name, station = standing.followed, standing.entry.label, self.config.station
        fits = {each.elements: each for each in followed.fits} if followed else {}
        advice = ""
        if standing.is_clear:
            advice = f"Settle it with: gsd settle {shlex.quote(name)} {standing.order[0].norad_id}"
        elif followed:
            advice = advise_pass(followed, site_of(station), horizon_of(station), now_s)
        rows = [
            messages.Candidate(
                norad_id=each.norad_id,
                name=each.name,
                rms_hz=(fit := fits.get(each)) and round(fit.rms_hz, 1),
                frequency_hz=fit and round(fit.frequency_hz),
                time_offset_s=fit and round(fit.late_s, 1),
                ruled_out=followed is not None and fit not in followed.contenders,
            )
            for each in standing.order
        ]
        return messages.CandidateRanking(
            name=name,
            clear=standing.is_clear,
            verdict=standing.verdict,
            advice=advice,
            measurements=len(standing.measured),
            candidates=rows,
        )
