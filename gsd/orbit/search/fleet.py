"""What the stages of the search share: satellites propagated together, arcs, and a root finder over arrays."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gsd.orbit.earth import Flags, Floats, Indices
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import Look, julian_dates, propagate
from gsd.orbit.site import Site

# Newton's last step is applied, so the error that remains is far smaller than this.
_LAST_STEP_S = 0.01
_MAX_STEPS = 80


# Higher orbits are few, and their theory is where two programs would differ.
_NEAR_EARTH_S = 200 * 60.0


@cache
def _faster_sgp4() -> Any:
    try:
        from astroz import api
    except ImportError:
        return None
    return api


class Fleet:
    """Satellites by index. Each method takes a satellite and a time for every point, grouped by satellite."""

    def __init__(self, elements: Sequence[Elements], site: Site, *, in_bulk: bool = False) -> None:
        """`in_bulk` takes the faster SGP4 of the extra `fast`, if that is installed."""
        self.elements = elements
        self.site = site
        faster = _faster_sgp4() if in_bulk else None
        self._satrecs = [
            each._satrec_of(faster) if faster and each.period_s < _NEAR_EARTH_S else each.satrec for each in elements
        ]

    def teme(self, satellite: Indices, time_s: Floats) -> tuple[Floats, Floats]:
        """Positions and velocities in SGP4's frame; NaN where it fails."""
        if not len(satellite):
            return np.empty((0, 3)), np.empty((0, 3))
        whole_jd, days = julian_dates(time_s)
        starts = np.flatnonzero(starts_of_runs(satellite))
        bounds = [*starts.tolist(), len(satellite)]
        parts = [
            propagate(self._satrecs[index], whole_jd[start:stop], days[start:stop])
            for index, start, stop in zip(satellite[starts].tolist(), bounds, bounds[1:], strict=False)
        ]
        errors, position_km, velocity_km_s = map(np.concatenate, zip(*parts, strict=True))
        if errors.any():
            position_km[errors != 0] = np.nan
        return position_km, velocity_km_s

    def look(self, satellite: Indices, time_s: Floats) -> Look:
        return Look.from_teme(self.site, time_s, *self.teme(satellite, time_s))

    def crossings_s(
        self, satellite: Indices, below_s: Floats, above_s: Floats, guess_s: Floats, elevation_sine: float
    ) -> Floats:
        """When each satellite passes this elevation, between a time below it and a time above it."""

        def clearance(which: Indices, time_s: Floats) -> tuple[Floats, Floats]:
            seen = self.look(satellite[which], time_s)
            return seen.elevation_sine - elevation_sine, seen.elevation_sine_rate

        return find_roots(clearance, below_s, above_s, guess_s)


class Arcs(NamedTuple):
    """Passes as runs of points: the rise, every turn of the elevation, and the set."""

    satellite: Indices
    time_s: Floats
    rises: Flags
    """Marks the first point of each pass."""
    looks: tuple[Look, Look, Look] | None = None
    """At each rise, top and set, if the search has them."""


def starts_of_runs(values: Indices) -> Flags:
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def count_off(counts: Indices) -> tuple[Indices, Indices]:
    """For counts of 2 and 3: the owners 0 0 1 1 1, and the places 0 1 0 1 2."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def subdivide(time_s: Floats, pieces: Indices) -> tuple[Indices, Floats, Flags]:
    """Cut the step after each point but the last into equal pieces.

    For every point of the result: the old point that it follows or is, its time, and whether it is new.
    """
    pieces = np.append(pieces, 1)
    owner, place = count_off(pieces)
    return owner, time_s[owner] + place * (np.diff(time_s, append=time_s[-1]) / pieces)[owner], place > 0


def find_roots(
    evaluate: Callable[[Indices, Floats], tuple[Floats, Floats]],
    negative_s: Floats,
    positive_s: Floats,
    guess_s: Floats,
    last_step_s: float = _LAST_STEP_S,
) -> Floats:
    """Newton's method inside brackets, bisecting wherever it leaves one or slows down.

    `evaluate(which, time_s)` gives the values and slopes of the functions with these indices.
    """
    roots_s = guess_s.copy()
    which, time_s = np.arange(len(guess_s)), guess_s
    previous_s = 2 * np.abs(positive_s - negative_s)
    for _ in range(_MAX_STEPS):
        if not len(which):
            break
        value, slope = evaluate(which, time_s)
        positive = value > 0
        negative_s, positive_s = np.where(positive, negative_s, time_s), np.where(positive, time_s, positive_s)
        next_s = time_s - value / slope
        trusted = ((next_s - negative_s) * (next_s - positive_s) <= 0) & (np.abs(next_s - time_s) < 0.6 * previous_s)
        next_s = np.where(trusted, next_s, (negative_s + positive_s) / 2)
        roots_s[which] = next_s
        step_s = np.abs(next_s - time_s)
        going = np.flatnonzero(step_s > np.where(trusted, last_step_s, last_step_s / 20))
        which, time_s, previous_s = which[going], next_s[going], step_s[going]
        negative_s, positive_s = negative_s[going], positive_s[going]
    return roots_s
