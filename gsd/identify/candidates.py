"""The entries of a config that have candidates: how each stands, and the one orbit that the schedule sees of it."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gsd.clock import Clock
from gsd.config.candidates import own_number
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.identify.aim import Cluster
from gsd.identify.evidence import Listened, Log, Measured, folder_of
from gsd.identify.listening import doubts
from gsd.identify.measurements import Measurements, Point
from gsd.identify.ranking import Ranking, rank
from gsd.link.antennas import beamwidth_deg, is_steered
from gsd.orbit.catalog import Catalog
from gsd.orbit.elements import Elements, Rejected
from gsd.orbit.geometry import look
from gsd.orbit.library import ElementLibrary
from gsd.orbit.site import site_of

_MOST_MEASUREMENTS = 6000


def select(catalog: Catalog, wanted: Iterable[int | str]) -> list[Elements]:
    """Those of these numbers and launches that have elements yet."""
    found = ([catalog.get(each)] if isinstance(each, int) else catalog.of_launch(each) for each in wanted)
    return list(dict.fromkeys(each for group in found for each in group if each))


@dataclass(frozen=True, eq=False)
class Standing:
    entry: SatelliteConfig
    order: list[Elements]
    """The likeliest first."""
    is_stand_in: bool
    measured: Measurements
    ranking: Ranking | None
    """By the measurements, which set the order only if they can be followed."""
    has_listened: bool

    @property
    def followed(self) -> Ranking | None:
        return self.ranking if self.ranking and self.ranking.can_be_followed else None

    @property
    def is_clear(self) -> bool:
        return self.ranking is not None and self.ranking.is_clear

    @cached_property
    def verdict(self) -> str:
        first = self.order[0].label
        if self.is_stand_in:
            return f"No candidate is in the elements yet, so {first} stands in."
        if self.followed:
            return self.followed.verdict
        why = " ".join([self.ranking.verdict, *self.ranking.warnings]) if self.ranking else "Nothing is measured yet."
        basis = "the likeliest by when frames came and when none did" if self.has_listened else "in the middle"
        return f"{why} For now gsd tunes to {first}, which is {basis}." if len(self.order) > 1 else why

    @cached_property
    def cluster(self) -> Cluster:
        followed = self.followed
        best, *rivals = [each.corrected for each in followed.contenders] if followed else self.order
        return Cluster(
            self.entry.number or 0,
            self.entry.label,
            best.epoch_s,
            best.orbit,
            best.source,
            rivals=tuple(rivals),
            moved_s=followed.best.late_s if followed else 0.0,
        )


class Search:
    """For one entry. Making it reads the evidence from the disk."""

    def __init__(self, config: Config, entry: SatelliteConfig, state_dir: Path) -> None:
        self._config = config
        self.entry = entry
        folder = folder_of(state_dir, entry.label)
        self.measured, self.listened = Log(folder, Measured), Log(folder, Listened)
        self._ranked: tuple[object, Measurements, Ranking | None] | None = None

    def standing(self, catalog: Catalog, now_s: float) -> Standing:
        """Blocks. With neither a candidate nor a stand-in, an `InputError`."""
        listed = select(catalog, self.entry.candidates)
        sets = [each.nearest(now_s) for each in listed or [self._stand_in(catalog)]]
        measured, ranking = self._rank(sets)
        order = [each.elements for each in ranking.fits] if ranking and ranking.can_be_followed else None
        return Standing(
            self.entry, order or self._by_ear(sets, now_s), not listed, measured, ranking, bool(self.listened.rows)
        )

    def _rank(self, sets: list[Elements]) -> tuple[Measurements, Ranking | None]:
        rows, known = self.measured.rows, self._ranked
        if known is None or known[0] != (sets, len(rows), rows[-1:]):
            site = site_of(self._config.station)
            measured = Measurements.of(Point(*row, site) for row in rows).thinned(_MOST_MEASUREMENTS)
            ranking = rank(sets, measured, free_time=True, robust=True) if rows else None
            self._ranked = known = (sets, len(rows), rows[-1:]), measured, ranking
        return known[1:]

    def _stand_in(self, catalog: Catalog) -> Elements:
        entry = self.entry
        try:
            return catalog.find(entry.stand_in or entry.norad_id or entry.label)
        except InputError as error:
            wanted = ", ".join(map(str, entry.candidates))
            raise InputError(
                f"{entry.label}: no candidate ({wanted}) is in the elements yet. Add a state vector or a placeholder "
                f"set to elements.sources, and name it as stand_in. {error}"
            ) from None

    def _by_ear(self, sets: list[Elements], now_s: float) -> list[Elements]:
        config, site = self._config, site_of(self._config.station)
        antenna = config.downlink.antenna_in_use(config.rotor is not None)
        width_deg = beamwidth_deg(antenna) if is_steered(antenna, config.rotor is not None) else 360.0
        frequency_hz, passband_hz = self.entry.downlink_mhz * 1e6, config.downlink.bandwidth_khz * 500
        against = doubts(sets, self.listened.rows, site, frequency_hz, width_deg, passband_hz)
        place_km = np.array([look(each, site, now_s).position_km for each in sets])
        apart_km = np.linalg.norm(place_km[:, None] - place_km, axis=2)
        gone = np.isnan(place_km[:, 0])
        order = np.lexsort((np.nansum(apart_km, axis=1), np.round(against, 2), gone))
        return [sets[index] for index in order]


def searches(config: Config, state_dir: Path) -> list[Search]:
    return [Search(config, entry, state_dir) for entry in config.satellite if entry.candidates]


def as_worked(
    satellites: Sequence[SatelliteConfig], catalog: Catalog, open_searches: Sequence[Search], now_s: float
) -> tuple[Catalog, list[Standing]]:
    """The catalog in which each entry finds one orbit, under a number that no other satellite has. Blocks."""
    standings: list[Standing] = []
    added: list[Elements | Rejected] = []
    for search in open_searches:
        try:
            standings.append(search.standing(catalog, now_s))
        except InputError as error:
            added.append(Rejected(search.entry.number, search.entry.label, str(error)))
    clusters = [each.cluster for each in standings]
    numbers, names = {each.norad_id for each in clusters}, {each.name.casefold() for each in clusters}
    twins = _sharing_a_number(satellites, catalog)
    if not (clusters or added or twins):
        return catalog, standings
    for one in (one for each in twins for one in each.sets):
        added.append(replace(one, norad_id=own_number(one.name), aliases=(*one.aliases, str(one.norad_id))))
    kept = (each for each in catalog if each.norad_id not in numbers and each.name.casefold() not in names)
    return Catalog([*(each for each in kept if each not in twins), *clusters, *added, *catalog.rejected]), standings


def station_catalog(config: Config, catalog: Catalog, state_dir: Path, now_s: float) -> Catalog:
    """As the daemon would see it now."""
    return as_worked(config.satellite, catalog, searches(config, state_dir), now_s)[0]


def station_library(config: Config, state_dir: Path, clock: Clock) -> ElementLibrary:
    """One that keeps only what this station's entries name. While one is not found, all stay, for the advice."""

    def needed(catalog: Catalog) -> list[Elements] | None:
        found: list[Elements] = []
        for entry in config.satellite:
            found += select(catalog, entry.candidates)
            try:
                found.append(catalog.find(entry.stand_in or entry.norad_id or entry.label))
            except InputError:
                if not entry.candidates:
                    return None
        return found

    return ElementLibrary(config.elements, state_dir, clock, needed)


def _sharing_a_number(satellites: Sequence[SatelliteConfig], catalog: Catalog) -> list[Elements]:
    """The station's satellites that have the placeholder of an earlier one."""
    found = []
    for entry in satellites:
        with contextlib.suppress(InputError):
            found += [catalog.find(entry.key)] if not entry.candidates else []
    first = {each.norad_id: each for each in reversed(found)}
    return list(dict.fromkeys(each for each in found if first[each.norad_id] is not each))
