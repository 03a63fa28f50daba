"""Frequencies on which a satellite was heard, with when and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsd.orbit.earth import Flags, Floats, Indices
from gsd.orbit.site import Site

# No low pass lasts this long, and none follows another this soon.
_BETWEEN_PASSES_S = 1800.0


class Point(NamedTuple):
    time_s: float
    frequency_hz: float
    site: Site
    place: str = ""
    """File and line."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """In order of time."""

    time_s: Floats
    frequency_hz: Floats
    site: Indices
    """Into `sites`."""
    sites: tuple[Site, ...]
    places: tuple[str, ...] = ()

    @classmethod
    def of(cls, points: Iterable[Point]) -> "Measurements":
        ordered = sorted(points, key=lambda point: point.time_s)
        sites = {site: index for index, site in enumerate(dict.fromkeys(point.site for point in ordered))}
        time_s, frequency_hz = np.array([point[:2] for point in ordered], float).reshape(-1, 2).T
        index = np.array([sites[point.site] for point in ordered], np.intp)
        return cls(time_s, frequency_hz, index, tuple(sites), tuple(point.place for point in ordered))

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: Flags | Indices) -> "Measurements":
        return Measurements(self.time_s[rows], self.frequency_hz[rows], self.site[rows], self.sites)

    def thinned(self, most: int) -> "Measurements":
        return self if len(self) <= most else self[np.linspace(0, len(self) - 1, most).astype(np.intp)]

    @property
    def middle_s(self) -> float:
        return float(np.median(self.time_s))

    @cached_property
    def passes(self) -> list[Indices]:
        """The rows of each pass over each site."""
        own = (np.flatnonzero(self.site == index) for index in np.unique(self.site))
        split = (np.split(rows, np.flatnonzero(np.diff(self.time_s[rows]) > _BETWEEN_PASSES_S) + 1) for rows in own)
        return sorted((rows for parts in split for rows in parts), key=lambda rows: rows[0])
