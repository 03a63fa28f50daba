"""Tell how the candidates of each entry stand, and give the planner one orbit for them."""

import asyncio
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.config.satellite import SatelliteConfig
from gsd.config.station import StationConfig
from gsd.identify.candidates import Search, Standing, as_worked
from gsd.identify.next_pass import advise_pass
from gsd.orbit.catalog import Catalog
from gsd.orbit.site import horizon_of, site_of
from gsd.station.core.alerts import Alerts


@dataclass
class Identification:
    station: StationConfig
    satellites: Sequence[SatelliteConfig]
    read_searches: Callable[[], list[Search]]
    alerts: Alerts
    publisher: Publisher

    def __post_init__(self) -> None:
        self._catalog = Catalog()
        self._state = messages.Candidates(satellites=[])
        self._told: messages.Candidates | None = None

    @cached_property
    def searches(self) -> list[Search]:
        return self.read_searches()

    def resolve(self, catalog: Catalog, now_s: float) -> Catalog:
        """The catalog to plan with. Blocks."""
        worked, standings = as_worked(self.satellites, catalog, self.searches, now_s)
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

    async def rank_again(self, now_s: float) -> None:
        await asyncio.to_thread(self.resolve, self._catalog, now_s)
        self.tell()

    def _view(self, standing: Standing, now_s: float) -> messages.CandidateRanking:
        followed, name, station = standing.followed, standing.entry.label, self.station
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
