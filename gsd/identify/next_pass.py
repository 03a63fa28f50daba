"""The coming pass in which the best candidate and its nearest rival sound most different."""

import math

import numpy as np

from gsd.identify.fit import Fit, doppler_factors, fit
from gsd.identify.measurements import Measurements
from gsd.identify.ranking import Ranking
from gsd.orbit.earth import DAY_S
from gsd.orbit.passes import Pass, find_passes
from gsd.orbit.site import Horizon, Site
from gsd.times import format_time

_DAYS = 2
_RIVALS = 8
_POINTS = 40
_LOWEST_DEG = 5.0


def advise_pass(ranking: Ranking, site: Site, horizon: Horizon, start_s: float) -> str:
    """In words. Empty if there is no rival."""
    rivals = (ranking.contenders[1:] or ranking.fits[1:])[:_RIVALS]
    if not rivals:
        return ""
    passes = find_passes(ranking.best.corrected, site, start_s, start_s + _DAYS * DAY_S, horizon)
    gaps = [(_gaps_hz(ranking, rivals, site, each), each) for each in passes if each.max_elevation_deg > _LOWEST_DEG]
    if not (gaps := [each for each in gaps if all(map(math.isfinite, each[0]))]):
        return f"No pass in the {_DAYS} days from {format_time(start_s)} can tell the rivals apart."
    # The product lets no single rival decide, neither a twin nor one that is far off.
    gaps_hz, best = max(gaps, key=lambda each: sum(map(math.log1p, each[0])))
    nearest = rivals[int(np.argmin(gaps_hz))].elements.label
    return (
        f"The pass that rises at {format_time(best.aos_s)} and climbs to {best.max_elevation_deg:.0f}° would tell the "
        f"rivals apart best: the nearest, {nearest}, differs by {min(gaps_hz):.0f} Hz rms in it."
    )


def _gaps_hz(ranking: Ranking, rivals: list[Fit], site: Site, coming: Pass) -> list[float]:
    """What would be left of each rival, as fitted so far, if the best were heard in this pass."""
    time_s = np.linspace(coming.aos_s, coming.los_s, _POINTS)
    moments = Measurements(time_s, time_s, np.zeros(_POINTS, np.intp), (site,))
    (factor,) = doppler_factors(ranking.best.corrected, moments, np.zeros(1))
    heard = Measurements(time_s, ranking.best.frequency_hz * factor, moments.site, moments.sites)
    return [fit(each.corrected, heard, free_time=False).rms_hz for each in rivals]
