"""Cut out of arcs whatever the skyline hides.

Each step of an arc covers a box of azimuth and elevation. A box wholly above or wholly below the skyline is settled;
any other is halved. So a mast or a gap is found however narrow it is.
"""

from typing import NamedTuple

import numpy as np

from gsd.orbit.earth import Flags, Floats, Indices
from gsd.orbit.search.fleet import Arcs, Fleet, subdivide
from gsd.orbit.site import Horizon

# Short enough that the azimuth hardly turns back within one.
_LONGEST_STEP_S = 300.0
_LEAST_PIECES = 3
_SHORTEST_STEP_S = 0.02


class _Outline:
    """The least and greatest height of the skyline between two azimuths, from tables of runs of 1, 2, 4… points."""

    def __init__(self, horizon: Horizon) -> None:
        self._azimuth_deg, self._elevation_deg = horizon.outline_deg
        least, most = [self._elevation_deg], [self._elevation_deg]
        for level in range(len(self._azimuth_deg).bit_length() - 1):
            least.append(np.minimum(least[-1], np.roll(least[-1], -(1 << level))))
            most.append(np.maximum(most[-1], np.roll(most[-1], -(1 << level))))
        self._least, self._most = np.array(least), np.array(most)

    def at(self, azimuth_deg: Floats) -> Floats:
        return np.interp(azimuth_deg % 360, self._azimuth_deg, self._elevation_deg)

    def between(self, one_deg: Floats, other_deg: Floats) -> tuple[Floats, Floats]:
        other_deg = one_deg + (other_deg - one_deg + 180) % 360 - 180
        first, stop = np.searchsorted(self._azimuth_deg, np.sort([one_deg, other_deg], axis=0))
        ends_deg = np.array([self.at(one_deg), self.at(other_deg)])
        least, most = ends_deg.min(axis=0), ends_deg.max(axis=0)
        some = np.flatnonzero(stop > first)
        level = np.log2((stop - first)[some]).astype(np.intp)
        for run in (first[some], stop[some] - (1 << level)):
            least[some] = np.minimum(least[some], self._least[level, run])
            most[some] = np.maximum(most[some], self._most[level, run])
        return least, most


class _Points(NamedTuple):
    step: Indices
    """The step of the arcs that each lies in, as the index of the point that begins it."""
    time_s: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    clear: Flags

    def take(self, which: Indices) -> "_Points":
        return _Points._make(column[which] for column in self)


def cut_by_skyline(fleet: Fleet, arcs: Arcs, horizon: Horizon) -> Arcs:
    if not len(arcs.time_s):
        return arcs
    outline, floor_deg = _Outline(horizon), horizon.lowest_deg

    def points_at(step: Indices, time_s: Floats) -> _Points:
        seen = fleet.look(arcs.satellite[step], time_s)
        # An arc ends on the floor, give or take a rounding error.
        elevation_deg = np.fmax(seen.elevation_deg, floor_deg)
        azimuth_deg = np.nan_to_num(seen.azimuth_deg)
        return _Points(step, time_s, azimuth_deg, elevation_deg, elevation_deg >= outline.at(azimuth_deg))

    within = ~arcs.rises[1:]
    pieces = np.maximum(np.ceil(np.diff(arcs.time_s) / _LONGEST_STEP_S).astype(np.intp), _LEAST_PIECES)
    step, time_s, new = subdivide(arcs.time_s, np.where(within, pieces, 1))
    points = points_at(step, time_s)
    kept = points.take(np.flatnonzero(~new & points.clear))
    found = [(kept.step, kept.time_s, arcs.rises[kept.step])]

    begins = np.flatnonzero(within[step[:-1]])
    left, right = points.take(begins), points.take(begins + 1)
    while len(left.step):
        short = right.time_s - left.time_s < _SHORTEST_STEP_S
        changes = np.flatnonzero(short & (left.clear != right.clear))
        found.append((left.step[changes], (left.time_s + right.time_s)[changes] / 2, right.clear[changes]))
        least_deg, most_deg = outline.between(left.azimuth_deg, right.azimuth_deg)
        above = np.minimum(left.elevation_deg, right.elevation_deg) >= most_deg
        below = np.maximum(left.elevation_deg, right.elevation_deg) < least_deg
        unsettled = np.flatnonzero(~short & (~(above | below) | (left.clear != right.clear)))
        left, right = left.take(unsettled), right.take(unsettled)
        middle = points_at(left.step, (left.time_s + right.time_s) / 2)
        left, right = _interleave(left, middle), _interleave(middle, right)

    step, time_s, rises = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((time_s, step))
    return Arcs(arcs.satellite[step[order]], time_s[order], rises[order])


def _interleave(even: _Points, odd: _Points) -> _Points:
    return _Points._make(np.stack(pair, axis=1).ravel() for pair in zip(even, odd, strict=True))
