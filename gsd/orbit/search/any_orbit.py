"""The safe search, which assumes nothing about the orbit's shape.

Sample so that neither the satellite nor the Earth turns far in a step, and more finely near the mask. Refine every
maximum and minimum of the elevation. Between those points it only rises or only falls, so each change of side is
exactly one crossing. Only positions decide: for a slow satellite SGP4's velocity is not quite their derivative.
"""

import math
from typing import NamedTuple

import numpy as np

from gsd.orbit.earth import Flags, Floats, Indices
from gsd.orbit.geometry import Look
from gsd.orbit.search.fleet import Arcs, Fleet, count_off, find_roots, starts_of_runs, subdivide

_LONGEST_STEP_S = 1800.0
_WIDEST_STEP_RAD = math.radians(10)
_PIECES_NEAR_MASK = 6
# A sample this close to each end of the window shows a turn in the first or last step.
_EDGE_S = 0.25


class _Samples(NamedTuple):
    satellite: Indices
    time_s: Floats
    direction: Floats
    """Unit vectors from the Earth's centre."""
    sine: Floats
    """Of the elevation."""

    @property
    def joined(self) -> Flags:
        """Whether each step runs between two samples of one satellite."""
        return ~starts_of_runs(self.satellite)[1:]


def any_orbit_arcs(fleet: Fleet, chosen: Indices, first_s: Floats, last_s: Floats, mask_deg: float) -> Arcs:
    """The arcs of the chosen satellites, each in its own window."""
    mask_sine = math.sin(math.radians(mask_deg))
    samples = _sample(fleet, *_first_grid(chosen, first_s, last_s))
    # Twice, because a step that holds a perigee is not flown evenly.
    for _ in range(2):
        cosine = np.einsum("ij,ij->i", samples.direction[:-1], samples.direction[1:])
        angle = np.nan_to_num(np.arccos(np.clip(cosine, -1, 1)))
        samples = _refine(fleet, samples, np.ceil(angle / _WIDEST_STEP_RAD).astype(np.intp))
    samples = _refine(fleet, samples, np.where(_near_mask(samples, mask_sine), _PIECES_NEAR_MASK, 1))

    turning, turn_s = _turns(fleet, samples, mask_sine)
    satellite = np.concatenate([samples.satellite, turning])
    time_s = np.concatenate([samples.time_s, turn_s])
    order = np.lexsort((time_s, satellite))
    clearance = np.concatenate([samples.sine, fleet.look(turning, turn_s).elevation_sine])[order] - mask_sine
    return _arcs(fleet, satellite[order], time_s[order], clearance, order >= len(samples.sine), mask_sine)


def _first_grid(chosen: Indices, first_s: Floats, last_s: Floats) -> tuple[Indices, Floats]:
    edge_s = np.minimum(_EDGE_S, (last_s - first_s) / 4)
    steps = np.ceil((last_s - first_s) / _LONGEST_STEP_S).astype(np.intp)
    owner, place = count_off(steps + 3)
    time_s = (first_s + edge_s)[owner] + (place - 1) * ((last_s - first_s - 2 * edge_s) / steps)[owner]
    time_s[place == 0], time_s[place == steps[owner] + 2] = first_s, last_s
    return chosen[owner], time_s


def _sample(fleet: Fleet, satellite: Indices, time_s: Floats) -> _Samples:
    position_km, velocity_km_s = fleet.teme(satellite, time_s)
    seen = Look.from_teme(fleet.site, time_s, position_km, velocity_km_s)
    return _Samples(satellite, time_s, position_km / seen.radius_km[:, None], np.fmax(seen.elevation_sine, -1))


def _refine(fleet: Fleet, samples: _Samples, pieces: Indices) -> _Samples:
    pieces = np.where(samples.joined, np.maximum(pieces, 1), 1)
    if pieces.max() == 1:
        return samples
    owner, time_s, new = subdivide(samples.time_s, pieces)
    finer = _Samples(samples.satellite[owner], time_s, samples.direction[owner], samples.sine[owner])
    added = _sample(fleet, finer.satellite[new], time_s[new])
    finer.direction[new], finer.sine[new] = added.direction, added.sine
    return finer


def _near_mask(samples: _Samples, mask_sine: float) -> Flags:
    """The steps in which a ripple too short for the samples could reach the mask."""
    change = np.pad(np.diff(samples.sine) * samples.joined, 1)
    bend = np.abs(np.diff(change))
    distance = np.abs(samples.sine - mask_sine)
    near: Flags = np.minimum(distance[:-1], distance[1:]) < np.maximum(bend[:-1], bend[1:])
    return near


def _turns(fleet: Fleet, samples: _Samples, mask_sine: float) -> tuple[Indices, Floats]:
    """Every maximum, and every minimum that may be above the mask or dip under it."""
    rising, joined = np.diff(samples.sine) > 0, samples.joined
    at = 1 + np.flatnonzero((rising[:-1] != rising[1:]) & joined[:-1] & joined[1:])
    at = at[rising[at - 1] | (samples.sine[at] > mask_sine)]
    satellite, before_s, after_s = samples.satellite[at], samples.time_s[at - 1], samples.time_s[at + 1]
    span_s = (after_s - before_s) / 200

    def slope(which: Indices, time_s: Floats) -> tuple[Floats, Floats]:
        step_s = span_s[which]
        trio_s = time_s[:, None] + step_s[:, None] * [-1.0, 0.0, 1.0]
        early, now, late = fleet.look(np.repeat(satellite[which], 3), trio_s.ravel()).elevation_sine.reshape(-1, 3).T
        return (late - early) / (2 * step_s), (late - 2 * now + early) / step_s**2

    peaks = rising[at - 1]
    falling_s, rising_s = np.where(peaks, after_s, before_s), np.where(peaks, before_s, after_s)
    return satellite, find_roots(slope, falling_s, rising_s, samples.time_s[at], last_step_s=0.1)


def _arcs(fleet: Fleet, satellite: Indices, time_s: Floats, clearance: Floats, turns: Flags, mask_sine: float) -> Arcs:
    up, opens = clearance > 0, starts_of_runs(satellite)
    before = np.flatnonzero((up[:-1] != up[1:]) & ~opens[1:])
    below, above = before + up[before], before + ~up[before]
    share = np.nan_to_num(clearance[below] / (clearance[below] - clearance[above]), nan=0.5)
    guess_s = time_s[below] + share * (time_s[above] - time_s[below])
    crossing_s = fleet.crossings_s(satellite[before], time_s[below], time_s[above], guess_s, mask_sine)
    kept = np.flatnonzero(up & (turns | opens | np.roll(opens, -1)))
    order = np.argsort(np.concatenate([kept, before + 0.5]))
    return Arcs(
        np.concatenate([satellite[kept], satellite[before]])[order],
        np.concatenate([time_s[kept], crossing_s])[order],
        np.concatenate([opens[kept], ~up[before]])[order],
    )
