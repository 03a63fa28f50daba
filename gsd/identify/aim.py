"""The orbit that stands for several candidates, and where to point so as to have them all in the beam."""

from dataclasses import dataclass, field

import numpy as np

from gsd.orbit.earth import Floats
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import look
from gsd.orbit.site import Site

# Candidates this many times too wide for the beam are given up for the best alone. Between, the antenna glides.
_GIVEN_UP = 1.5


@dataclass(frozen=True)
class Cluster(Elements):
    """The best candidate's orbit, moved as the measurements say, under the entry's own name and number."""

    rivals: tuple[Elements, ...] = field(default=(), compare=False, repr=False)
    """Those still in the running."""
    moved_s: float = field(default=0.0, compare=False)


def aim_deg(cluster: Cluster, site: Site, time_s: Floats, beamwidth_deg: float) -> tuple[Floats, Floats]:
    """Azimuth and elevation: the candidates' middle while they fit in the beam, and else the best."""
    seen = [look(each, site, time_s) for each in (cluster, *cluster.rivals)]
    ways = np.array([direction(each.azimuth_deg, each.elevation_deg) for each in seen])
    ways = np.where(np.isnan(ways), ways[0], ways)
    # They lie along one track, so their middle is halfway between the two that are furthest apart.
    rows = np.arange(len(time_s))
    one = ways[np.einsum("crk,rk->cr", ways, ways[0]).argmin(axis=0), rows]
    other = ways[np.einsum("crk,rk->cr", ways, one).argmin(axis=0), rows]
    middle = _unit(one + other)
    reach_deg = np.degrees(np.arccos(np.einsum("crk,rk->cr", ways, middle).min(axis=0).clip(-1, 1)))
    share = np.interp(reach_deg, [beamwidth_deg / 2, _GIVEN_UP * beamwidth_deg / 2], [1, 0])[:, None]
    north, east, up = _unit(share * middle + (1 - share) * ways[0]).T
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arcsin(up.clip(-1, 1)))


def direction(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    """A row of north, east and up for each."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    return np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12))
