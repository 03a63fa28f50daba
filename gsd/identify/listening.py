"""Frames as evidence: a candidate should be heard when it is in the beam and the passband, and not otherwise."""

from collections.abc import Sequence

import numpy as np

from gsd.identify.aim import direction
from gsd.identify.evidence import Listened
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import downlink_hz, look
from gsd.orbit.site import Site

_BETWEEN_PASSES_S = 1800.0
# Silence has many causes, and a frame only one.
_HEARD_WEIGHT = 3.0


def doubts(
    candidates: Sequence[Elements],
    listened: Sequence[Listened],
    site: Site,
    frequency_hz: float,
    beamwidth_deg: float,
    passband_hz: float,
) -> list[float]:
    """How much speaks against each. A silent pass counts against those that it covered, so the others get a turn."""
    if not listened:
        return [0.0] * len(candidates)
    time_s, tuned_hz, azimuth_deg, elevation_deg, flags = np.array(listened).T
    heard, pointed = flags > 0, direction(azimuth_deg, elevation_deg)
    passes = np.split(np.arange(len(time_s)), np.flatnonzero(np.diff(time_s) > _BETWEEN_PASSES_S) + 1)
    found = []
    for each in candidates:
        seen = look(each, site, time_s)
        cosine = (direction(seen.azimuth_deg, seen.elevation_deg) * pointed).sum(axis=1)
        # With no rotor, the angles are NaN.
        off_beam = np.nan_to_num(np.degrees(np.arccos(cosine.clip(-1, 1)))) / beamwidth_deg
        off_tune = (downlink_hz(frequency_hz, seen.range_rate_km_s) - tuned_hz) / passband_hz
        # A half at the edge of either.
        reach = np.nan_to_num(0.5 ** (4 * (off_beam**2 + off_tune**2))) * (seen.elevation_deg > -1)
        surprise = (
            _HEARD_WEIGHT * ((1 - reach) * heard)[rows].sum() / max(heard[rows].sum(), 1)
            + (reach * ~heard)[rows].mean()
            for rows in passes
        )
        found.append(float(sum(surprise)))
    return found
