"""Every pass of some satellites over a site."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from gsd.errors import InputError
from gsd.orbit.earth import DAY_S, Floats
from gsd.orbit.elements import Elements
from gsd.orbit.search.any_orbit import any_orbit_arcs
from gsd.orbit.search.fleet import Arcs, Fleet
from gsd.orbit.search.lifetime import find_lifetimes
from gsd.orbit.search.low_orbits import low_orbit_arcs, suits
from gsd.orbit.search.skyline import cut_by_skyline
from gsd.orbit.site import Horizon, Site

# Satellites are searched in batches of this many satellite-days, which bounds memory and stays in the cache.
_BATCH_DAYS = 500
# Fewer satellites do not repay the time and the memory that a second SGP4 takes to load.
_BULK = 100
_OPEN_SKY = Horizon()
_COLUMNS = np.dtype(
    [("satellite", np.int32)]
    + [(name, float) for name in ("aos_s", "tca_s", "los_s", "max_elevation_deg", "aos_azimuth_deg", "los_azimuth_deg")]
    + [("aos_clipped", bool), ("los_clipped", bool)]
)


@dataclass(frozen=True, slots=True)
class Pass:
    """One unbroken time in view: rise (`aos_s`), highest point (`tca_s`) and set (`los_s`), in Unix seconds."""

    elements: Elements
    aos_s: float
    tca_s: float
    los_s: float
    max_elevation_deg: float
    aos_azimuth_deg: float
    los_azimuth_deg: float
    aos_clipped: bool = False
    """The satellite was already in view when the window began."""
    los_clipped: bool = False
    """It was still in view when the window ended, or when it decayed."""

    @property
    def duration_s(self) -> float:
        return self.los_s - self.aos_s


class Passes(Sequence[Pass]):
    """Passes in order of their rise. They are kept as arrays, and each `Pass` is made when it is asked for."""

    def __init__(self, satellites: Sequence[Elements], columns: NDArray[Any], decayed: Sequence[Elements]) -> None:
        self.satellites = satellites
        """All that were searched."""
        self.columns = columns
        """A structured array with the fields of `Pass`, and `satellite`, an index into `satellites`."""
        self.decayed = decayed
        """Those whose elements fail in the window or on the way to it. They have no passes beyond the failure."""

    def __len__(self) -> int:
        return len(self.columns)

    @overload
    def __getitem__(self, index: int) -> Pass: ...
    @overload
    def __getitem__(self, index: slice) -> "Passes": ...
    def __getitem__(self, index: int | slice) -> "Pass | Passes":
        if isinstance(index, slice):
            return Passes(self.satellites, self.columns[index], self.decayed)
        satellite, *values = self.columns[index].item()
        return Pass(self.satellites[satellite], *values)

    def __iter__(self) -> Iterator[Pass]:
        for start in range(0, len(self), 4096):
            for satellite, *values in self.columns[start : start + 4096].tolist():
                yield Pass(self.satellites[satellite], *values)

    def __repr__(self) -> str:
        return f"<{len(self)} passes of {len(self.satellites)} satellites>"


def find_passes(
    elements: Elements | Iterable[Elements],
    site: Site,
    start_s: float,
    end_s: float,
    horizon: Horizon = _OPEN_SKY,
    *,
    progress: Callable[[int], object] | None = None,
) -> Passes:
    """Every pass between two Unix times. `progress` is called now and then with the number of satellites done."""
    if not (math.isfinite(start_s) and math.isfinite(end_s) and start_s <= end_s):
        raise InputError(f"The window from {start_s} to {end_s} must be two Unix times, the earlier one first.")
    satellites = [elements] if isinstance(elements, Elements) else list(elements)
    if any(each.other_sets for each in satellites):
        return _by_nearest_set(satellites, site, start_s, end_s, horizon, progress)
    parts = [np.empty(0, _COLUMNS)]
    decayed: list[Elements] = []
    batch = math.ceil(_BATCH_DAYS / max((end_s - start_s) / DAY_S, 1))
    for first in range(0, len(satellites) if end_s > start_s else 0, batch):
        fleet = Fleet(satellites[first : first + batch], site, in_bulk=len(satellites) >= _BULK)
        # NaN is how a failed propagation travels through the arrays.
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            found, lost = _search(fleet, float(start_s), float(end_s), horizon)
        found["satellite"] += first
        parts.append(found)
        decayed += lost
        if progress:
            progress(first + len(fleet.elements))
    columns = np.concatenate(parts)
    parts.clear()
    return Passes(satellites, columns.take(np.lexsort((columns["satellite"], columns["aos_s"]))), decayed)


def _by_nearest_set(
    satellites: list[Elements],
    site: Site,
    start_s: float,
    end_s: float,
    horizon: Horizon,
    progress: Callable[[int], object] | None,
) -> Passes:
    """Each pass comes from the set whose epoch is nearest to its highest point."""
    turns = [_turns(each, start_s, end_s) for each in satellites]
    plain = find_passes([own[0][0] for own in turns if len(own) == 1], site, start_s, end_s, horizon, progress=progress)
    sets, parts, lost = [*plain.satellites], [plain.columns], {*plain.decayed}
    for own in (own for own in turns if len(own) > 1):
        free_s = -math.inf
        for elements, from_s, until_s in own:
            # Two sets put a pass at slightly different times, so each looks beyond its turn.
            reach_s = max(elements.period_s, 3600)
            first_s, last_s = max(from_s - reach_s, start_s), min(until_s + reach_s, end_s)
            found = find_passes(elements, site, first_s, last_s, horizon)
            rows = found.columns
            endless = (rows["los_clipped"] & (last_s < end_s)) | (rows["aos_clipped"] & (first_s > start_s))
            begun = (rows["aos_s"] < until_s) & (rows["los_s"] > free_s)
            rows = rows[np.where(endless, begun, (rows["tca_s"] <= until_s) & (rows["tca_s"] > free_s))]
            if len(rows) and parts[-1] is not plain.columns and rows["aos_s"][0] < free_s:
                # Still in view: one pass, not two.
                for name in "los_s", "los_azimuth_deg", "los_clipped":
                    parts[-1][name][-1] = rows[name][0]
                free_s, rows = rows["los_s"][0], rows[1:]
            if len(rows):
                rows["satellite"], free_s = len(sets), rows["los_s"][-1]
                parts.append(rows)
            sets.append(elements)
        lost.update(found.decayed)
    decayed = [each for each, own in zip(satellites, turns, strict=True) if own[-1][0] in lost]
    columns = np.concatenate(parts)
    return Passes(sets, columns.take(np.lexsort((columns["satellite"], columns["aos_s"]))), decayed)


def _turns(satellite: Elements, start_s: float, end_s: float) -> list[tuple[Elements, float, float]]:
    """The sets that are the nearest at some time in the window, and from when until when."""
    sets = satellite.sets
    edges_s = [-math.inf, *((a.epoch_s + b.epoch_s) / 2 for a, b in pairwise(sets)), math.inf]
    spans = zip(sets, edges_s, edges_s[1:], strict=False)
    return [(each, from_s, until_s) for each, from_s, until_s in spans if from_s <= end_s and until_s > start_s]


def _search(fleet: Fleet, start_s: float, end_s: float, horizon: Horizon) -> tuple[NDArray[Any], list[Elements]]:
    first_s, last_s, steady = find_lifetimes(fleet, start_s, end_s)
    floor_deg = horizon.lowest_deg
    fast = steady & suits(fleet, floor_deg)
    found = []
    if fast.any():
        arcs, unfit = low_orbit_arcs(fleet, np.flatnonzero(fast), start_s, end_s, floor_deg)
        found.append(arcs)
        fast[unfit] = False
    if len(rest := np.flatnonzero(~fast & (first_s < last_s))):
        found.append(any_orbit_arcs(fleet, rest, first_s[rest], last_s[rest], floor_deg))
    if horizon.skyline:
        found = [cut_by_skyline(fleet, arcs, horizon) for arcs in found]
    passes = np.concatenate([np.empty(0, _COLUMNS), *(_describe(fleet, arcs) for arcs in found if len(arcs.time_s))])
    passes["aos_clipped"] = passes["aos_s"] <= first_s[passes["satellite"]]
    passes["los_clipped"] = passes["los_s"] >= last_s[passes["satellite"]]
    return passes, [fleet.elements[index] for index in np.flatnonzero((first_s > start_s) | (last_s < end_s)).tolist()]


def _describe(fleet: Fleet, arcs: Arcs) -> NDArray[Any]:
    seen = None if arcs.looks else fleet.look(arcs.satellite, arcs.time_s)
    rise = np.flatnonzero(arcs.rises)
    end = np.append(rise[1:], len(arcs.time_s)) - 1

    def of(name: str) -> Floats:
        parts = [getattr(each, name) for each in arcs.looks or (seen,)]
        return np.stack(parts, axis=1).ravel()

    sine = np.fmax(of("elevation_sine"), -1)
    highest = np.flatnonzero(sine == np.repeat(np.maximum.reduceat(sine, rise), end - rise + 1))
    peak = highest[np.searchsorted(highest, rise)]
    passes = np.zeros(len(rise), _COLUMNS)
    passes["satellite"] = arcs.satellite[rise]
    passes["aos_s"], passes["tca_s"], passes["los_s"] = arcs.time_s[rise], arcs.time_s[peak], arcs.time_s[end]
    passes["max_elevation_deg"] = np.degrees(np.arcsin(sine[peak].clip(-1, 1)))
    azimuth_deg = of("azimuth_deg")
    passes["aos_azimuth_deg"], passes["los_azimuth_deg"] = azimuth_deg[rise], azimuth_deg[end]
    return passes
