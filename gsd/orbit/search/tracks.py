"""Satellites at times that move only a little, as while a root is refined. SGP4 is asked again only for long moves."""

from dataclasses import dataclass

import numpy as np

from gsd.orbit.earth import GM_KM3_S2, Floats, Indices
from gsd.orbit.geometry import Look
from gsd.orbit.search.fleet import Fleet

# Over this time a low orbit leaves Kepler's by under a metre, and its speed by 0.15 m/s.
_NEAR_S = 10.0


@dataclass
class Tracks:
    """Each holds the state of one satellite at the time at which SGP4 was last asked."""

    fleet: Fleet
    satellite: Indices
    time_s: Floats
    position_km: Floats
    velocity_km_s: Floats

    @classmethod
    def at(cls, fleet: Fleet, satellite: Indices, time_s: Floats) -> "Tracks":
        return cls(fleet, satellite, time_s.copy(), *fleet.teme(satellite, time_s))

    def look(self, which: Indices, time_s: Floats) -> Look:
        if len(far := np.flatnonzero(~(np.abs(time_s - self.time_s[which]) <= _NEAR_S))):
            anew = which[far]
            self.time_s[anew] = time_s[far]
            self.position_km[anew], self.velocity_km_s[anew] = self.fleet.teme(self.satellite[anew], time_s[far])
        position_km, velocity_km_s = self.position_km.take(which, 0).T, self.velocity_km_s.take(which, 0).T
        if (by_s := time_s - self.time_s[which]).any():
            # Lagrange's f and g series.
            radius_squared = position_km[0] ** 2 + position_km[1] ** 2 + position_km[2] ** 2
            fall = GM_KM3_S2 / (radius_squared * np.sqrt(radius_squared)) * by_s
            f, g_s = 1 - fall * by_s / 2, by_s * (1 - fall * by_s / 6)
            position_km, velocity_km_s = f * position_km + g_s * velocity_km_s, f * velocity_km_s - fall * position_km
        return Look.from_teme(self.fleet.site, time_s, position_km.T, velocity_km_s.T)
